"""Sorting inside kernels, made cheap by starting from the previous order."""

import math

import numpy as np

from sqrtbench.core.jit import kernel
from sqrtbench.core.types import Array, Indices

# Insertion sort gives up after this many moves per entry, when the keys are far from their order.
_MOVES_PER_ENTRY = 4


@kernel
def sort_descending(keys: Array, labels: Indices, count: int) -> None:
    """Sort the first count keys in place, largest first, and their labels with them."""
    most_moves = _MOVES_PER_ENTRY * count
    if _insertion_sort(keys, labels, count, 1, most_moves):
        return
    _sort_into_buckets(keys, labels, count)
    if _insertion_sort(keys, labels, count, 1, most_moves):
        return
    # Shell's sort takes any keys. Odd strides that shrink by about 2.3 are near the best known.
    stride = count
    while stride > 1:
        stride = (stride * 3 // 7) | 1
        _insertion_sort(keys, labels, count, stride, count * count)


@kernel
def _insertion_sort(keys: Array, labels: Indices, count: int, stride: int, most_moves: int) -> bool:
    """Sort the keys that are a stride apart; return whether the moves allowed were enough."""
    for i in range(stride, count):
        key, label, j = keys[i], labels[i], i
        while j >= stride and keys[j - stride] < key:
            keys[j], labels[j] = keys[j - stride], labels[j - stride]
            j -= stride
        keys[j], labels[j] = key, label
        most_moves -= i - j
        if most_moves < 0:
            return False
    return True


@kernel
def _sort_into_buckets(keys: Array, labels: Indices, count: int) -> None:
    """Put the keys nearly in order, by cutting their range into as many equal buckets."""
    low, high = math.inf, -math.inf
    for i in range(count):
        low, high = min(low, keys[i]), max(high, keys[i])
    scale = (count - 1) / (high - low)
    buckets, starts = np.empty(count, np.int64), np.zeros(count + 1, np.int64)
    old_keys, old_labels = np.empty(count), np.empty(count, np.int64)
    for i in range(count):
        depth = (high - keys[i]) * scale
        buckets[i] = int(depth) if 0 <= depth < count else 0
        starts[buckets[i] + 1] += 1
        old_keys[i], old_labels[i] = keys[i], labels[i]
    for bucket in range(count):
        starts[bucket + 1] += starts[bucket]
    for i in range(count):
        place = starts[buckets[i]]
        keys[place], labels[place] = old_keys[i], old_labels[i]
        starts[buckets[i]] += 1
