"""How many cheap iterations make one step, the unit that is yielded and scored."""

from sqrtbench.algorithms.workspace.block import Block

# Scoring a step costs about as much as this many iterations on few entries, and that many on many.
USUAL, _FEWEST = 10, 2
# Many entries are those of which the usual number of iterations would read more than this.
_STEP_ENTRIES = 1_500_000
# Steps grow to this share of the work so far, which keeps the curve finely sampled...
_SHARE = 0.03
# ...but not beyond this many entries read, about a tenth of a millisecond per product.
_MOST_ENTRIES = 500_000
# An iteration's fixed cost, in entries read.
_OVERHEAD = 5_000


def batch_size(block: Block, n_done: int, least: int = _FEWEST) -> int:
    """Return the number of iterations for the next step, after n_done in all."""
    entries = int(block.starts[-1]) + _OVERHEAD
    fewest = min(max(_STEP_ENTRIES // entries, least), USUAL)
    return max(fewest, min(int(_SHARE * n_done), _MOST_ENTRIES // entries))
