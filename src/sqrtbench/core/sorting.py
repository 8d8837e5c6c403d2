"""Sorting inside kernels, made cheap by starting from the previous order."""

from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices

# Insertion sort gives way to Shell's sort after this many moves per entry.
_MOVES_PER_ENTRY = 6


@kernel
def sort_descending(keys: Array, labels: Indices, count: int) -> None:
    """Sort the first count keys in place, largest first, and their labels with them."""
    stride = 1
    budget = _MOVES_PER_ENTRY * count
    optimistic = True
    while True:
        for i in range(stride, count):
            key, label, j = keys[i], labels[i], i
            while j >= stride and keys[j - stride] < key:
                keys[j], labels[j] = keys[j - stride], labels[j - stride]
                j -= stride
            keys[j], labels[j] = key, label
            budget -= i - j
            if optimistic and budget < 0:
                break
        if optimistic and budget < 0:
            optimistic, stride = False, count
        elif stride == 1:
            return
        # Odd strides that shrink by about 2.3 are near the best known for Shell's sort.
        stride = (stride * 3 // 7) | 1
