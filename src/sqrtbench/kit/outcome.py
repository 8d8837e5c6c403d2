"""The outcome of checking a plugin."""

from dataclasses import dataclass, field


@dataclass
class Checked:
    """What passed, what its author should know, and what fails it; a sentence each."""

    passed: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)

    def fail(self, fault: str) -> None:
        """Record a fault, once."""
        if fault not in self.faults:
            self.faults.append(fault)
