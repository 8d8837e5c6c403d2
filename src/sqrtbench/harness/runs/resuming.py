"""The command with which a run goes on after its budget."""

import math
import shlex


def with_more_budget(command: str, seconds: float) -> str:
    """Return a command line that keeps its results, with a budget of twice these seconds."""
    kept, words = [], iter(shlex.split(command) or ["sqrtbench", "run"])
    for word in words:
        if word == "--budget":
            next(words, None)
        elif word != "--fresh" and not word.startswith("--budget="):
            kept.append(word)
    return shlex.join([*kept, "--budget", str(math.ceil(2 * seconds))])
