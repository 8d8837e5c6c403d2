"""How many cheap iterations make one step, the unit that is yielded and scored."""

from sqrtbench.algorithms.working_sets.block import Block

# Scoring a step costs about as much as this many iterations.
_FEWEST = 10
# Steps grow to this share of the work so far, which keeps the curve finely sampled...
_SHARE = 0.03
# ...but not beyond this many entries read, about a tenth of a millisecond per product.
_MOST_ENTRIES = 500_000
# An iteration's fixed cost, in entries read.
_OVERHEAD = 5_000


def batch_size(block: Block, n_done: int) -> int:
    """Return the number of iterations for the next step, after n_done in all."""
    most = _MOST_ENTRIES // (len(block.data) + _OVERHEAD)
    return max(_FEWEST, min(int(_SHARE * n_done), most))
