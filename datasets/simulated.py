import math
from typing import Any

from sqrtbench.plugins import DataSource, simulate


class Dataset(DataSource):
    """The paper's model, y = Xβ* + σε, with known β* and σ."""

    name = "simulated"
    parameters: dict[str, list] = {
        "n_samples": [100],
        "n_features": [200],
        "n_nonzero": [5],
        "design": ["independent"],
        "rho": [0.5],
        "density": [0.01],
        "noise": ["gaussian"],
        "snr": [3.0],
        "intercept": [0.0],
        "seed": [0],
        "n_responses": [1],
        "signal": ["signs"],
        "degree": [3],
    }
    test_parameters = {"n_samples": [30], "n_features": [20]}

    def load(self) -> dict[str, Any]:
        arguments = {key: getattr(self, key) for key in self.parameters}
        if self.snr == "inf":  # A pattern reads it as text.
            arguments["snr"] = math.inf
        data = simulate(**arguments)
        return vars(data) | {"fit_intercept": self.intercept != 0}
