"""Minimum mutator utilisation."""

from bisect import bisect_right
from itertools import accumulate


def least_utilisation(held: list[tuple[int, int]], duration: int, window: int) -> float:
    """The least share of any window that the program had. The worst begins with a pause, unless
    that would reach past the end."""
    starts = [start for start, _ in held]
    totals = [0, *accumulate(end - start for start, end in held)]

    def held_until(time: int) -> int:
        count = bisect_right(starts, time)
        return totals[count] - (max(held[count - 1][1] - time, 0) if count else 0)

    firsts = (min(start, duration - window) for start in starts)
    return 1 - max((held_until(first + window) - held_until(first) for first in firsts),
                   default=0) / window
