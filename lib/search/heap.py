"""A max-heap for kernels, kept as a float64 array with rows of (priority, item), and a size."""

from smtflow.lib.arrays import Array
from smtflow.lib.jit import kernel


@kernel(_nrt=False)
def push(heap: Array, size: int, priority: float, item: int) -> int:
    """Adds an item to a heap that has room for it, and returns the new size."""
    at = size
    while at and heap[(at - 1) >> 1, 0] < priority:
        parent = (at - 1) >> 1
        heap[at, 0], heap[at, 1] = heap[parent, 0], heap[parent, 1]
        at = parent
    heap[at, 0], heap[at, 1] = priority, item
    return size + 1


@kernel(_nrt=False)
def pop(heap: Array, size: int) -> tuple[int, int]:
    """Removes the item of the highest priority, and returns it with the new size."""
    best, last, at = int(heap[0, 1]), size - 1, 0
    while 2 * at + 1 < last:
        left = 2 * at + 1
        child = left + (heap[left + 1, 0] > heap[left, 0])
        if heap[child, 0] <= heap[last, 0]:
            break
        heap[at, 0], heap[at, 1] = heap[child, 0], heap[child, 1]
        at = child
    heap[at, 0], heap[at, 1] = heap[last, 0], heap[last, 1]
    return best, last
