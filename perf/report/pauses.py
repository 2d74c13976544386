"""What pauses mean for the program."""

from recording import Recording


def percentile(ordered: list[int], percent: float) -> int:
    """The least duration that so many do not exceed."""
    return ordered[max(-(-round(len(ordered) * percent * 1000) // 100000) - 1, 0)]


def durations(recording: Recording) -> list[int]:
    return sorted(pause["duration"] for pause in recording.records["pause"])


def intervals(recording: Recording) -> list[tuple[int, int]]:
    """The times at which any thread was held, in order and apart."""
    merged: list[tuple[int, int]] = []
    for start, end in sorted((max(pause["time"] - pause["duration"], 0), pause["time"])
                             for pause in recording.records["pause"]):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(merged[-1][1], end))
        else:
            merged.append((start, end))
    return merged
