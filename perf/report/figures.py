"""The charts, as Plotly's figures."""

import html
from collections import Counter
from operator import itemgetter
from typing import Any, Optional

import pauses
from bands import Moment, gaps, thinned, whole_run
from recording import Record, Recording
from utilisation import least_utilisation

MIB = 1 << 20
MOST_BANDS = 9
MOST_POINTS = 2000
MAP_WIDTH, MAP_ROWS, HOLE_CELLS = 192, 36, 24
COLOURS = ["#3b6fb6", "#ee8b2d", "#4a9e5c", "#d1495b", "#8f6bb3", "#2aa7ad", "#d9b531", "#9c6b4e",
           "#e07fb1", "#7f9c2c", "#1f3f70", "#8a8f98"]
INK = "#30343b"
METATYPE_COLOURS = [INK, "#e9ebef", *COLOURS, "#a9c7ee", "#f6c79a", "#a8d8b2", "#f0aab3"]

Figure = dict[str, Any]


def figure(data: list[Figure], x: Figure, y: Figure, **layout: Any) -> Figure:
    return {"data": data, "layout": {
        "xaxis": x, "yaxis": {"rangemode": "tozero", **y}, "colorway": COLOURS, "height": 290,
        "margin": {"l": 60, "r": 15, "t": 10, "b": 45}, "showlegend": False,
        "font": {"family": "system-ui, sans-serif"}, **layout}}


def seconds_axis(recording: Recording) -> Figure:
    return {"title": "seconds", "range": [0, recording.duration / 1e9]}


def bands(recording: Recording, moments: list[Moment], in_order: bool = False) -> Optional[Figure]:
    """The largest parts have a band each."""
    moments = thinned(whole_run(recording, moments), MOST_POINTS)
    totals: Counter[str] = Counter()
    for _, parts in moments:
        totals.update(parts)
    names = [name for name, count in (totals.items() if in_order else totals.most_common())
             if count]
    groups = [(name, [name]) for name in names]
    if len(names) > MOST_BANDS + 1:
        groups[MOST_BANDS:] = [(f"{len(names) - MOST_BANDS} others", names[MOST_BANDS:])]
    times = [time / 1e9 for time, _ in moments]
    # Plotly reads some markup in a name.
    data = [{"name": html.escape(label, quote=False), "x": times, "stackgroup": "all",
             "y": [round(sum(parts.get(name, 0) for name in members) / MIB, 4)
                   for _, parts in moments],
             "mode": "lines", "line": {"width": 0},
             "fillcolor": COLOURS[i], "hoverlabel": {"namelength": -1}}
            for i, (label, members) in enumerate(groups)]
    if not data:
        return None
    return figure(data, seconds_axis(recording), {"title": "MiB"}, showlegend=True)


def counted_bands(recording: Recording, moments: list[Moment]) -> Optional[Figure]:
    """Counts can be far apart. A dot marks each, and what lies far from any is veiled."""
    chart = bands(recording, moments)
    if not chart:
        return None
    counts = thinned(moments, MOST_POINTS)
    chart["data"].append({
        "name": "counted", "mode": "markers", "marker": {"size": 4, "color": INK},
        "x": [time / 1e9 for time, _ in counts],
        "y": [round(sum(parts.values()) / MIB, 4) for _, parts in counts]})
    if failures := recording.records["uncounted"]:
        shown = failures[::len(failures) // MOST_POINTS + 1]
        chart["data"].append({
            "name": "count failed", "mode": "markers", "marker": {"symbol": "x", "color": INK},
            "x": [each["time"] / 1e9 for each in shown], "y": [0] * len(shown)})
    veiled = gaps(recording, moments)
    chart["layout"]["shapes"] = [
        {"type": "rect", "x0": first / 1e9, "x1": end / 1e9, "yref": "paper", "y0": 0, "y1": 1,
         "fillcolor": "#e9ebef", "opacity": 0.7, "line": {"width": 0}} for first, end in veiled]
    chart["layout"]["annotations"] = [
        {"text": "not counted", "x": (first + end) / 2e9, "yref": "paper", "y": 0.5,
         "textangle": -90, "showarrow": False}
        for first, end in veiled if end - first > recording.duration / 25]
    return chart


def pauses_in_time(recording: Recording) -> Optional[Figure]:
    """Where they crowd, only the longest is shown."""
    longest: dict[int, Record] = {}
    for pause in sorted(recording.records["pause"], key=itemgetter("duration")):
        longest[pause["time"] * MOST_POINTS // (recording.duration + 1)] = pause
    data = [{"x": [pause["time"] / 1e9 for pause in longest.values()], "mode": "markers",
             "y": [pause["duration"] / 1e6 for pause in longest.values()], "marker": {"size": 4}}]
    return figure(data, seconds_axis(recording), {"title": "ms"}) if longest else None


def pauses_by_percentile(recording: Recording) -> Optional[Figure]:
    ordered = pauses.durations(recording)
    if not ordered:
        return None
    percents = [50, 75, 90, 95, 99, 99.9, 100]
    data = [{"type": "bar", "x": [f"{percent}%" for percent in percents],
             "y": [pauses.percentile(ordered, percent) / 1e6 for percent in percents]}]
    return figure(data, {"title": "percentile", "type": "category"}, {"title": "ms"})


def utilisation(recording: Recording) -> Optional[Figure]:
    held = pauses.intervals(recording)
    if not held or not recording.duration:
        return None
    windows = [window for step in range(16, 80) if (window := round(10 ** (step / 4)))
               < recording.duration] + [recording.duration]
    data = [{"x": [window / 1e6 for window in windows], "mode": "lines",
             "y": [100 * least_utilisation(held, recording.duration, window)
                   for window in windows]}]
    return figure(data, {"title": "window, ms", "type": "log", "dtick": 1},
                  {"title": "% left to the program", "range": [0, 101]})


def segments_in(chunks: list[list[int]]) -> int:
    return sum(sum(chunk[2::2]) for chunk in chunks)


def cells_of(chunks: list[list[int]], scale: int) -> list[int]:
    """The metatype of every `scale`th segment. A hole is cut short, but never left out."""
    cells: list[int] = []
    end = 0
    for chunk in sorted(filter(None, chunks)):
        cells += [0] * (min(max((chunk[0] - end) // scale, 1), HOLE_CELLS) if end else 0)
        done = 0
        for metatype, count in zip(chunk[1::2], chunk[2::2]):
            cells += [metatype] * (-(-(done + count) // scale) + -done // scale)
            done += count
        end = chunk[0] + done
    return cells


def segment_map(recording: Recording) -> Optional[Figure]:
    """It opens at the largest map, and a slider leads to the others."""
    maps = [each for each in recording.records["map"] if segments_in(each["chunks"])]
    if not maps:
        return None
    largest = max(range(len(maps)), key=lambda i: (segments_in(maps[i]["chunks"]), -i))
    scale = segments_in(maps[largest]["chunks"]) // (MAP_WIDTH * MAP_ROWS) + 1
    grids = [cells_of(each["chunks"], scale) for each in maps]
    present = sorted({0}.union(*grids))
    ranks = {metatype: rank for rank, metatype in enumerate(present)}
    names = dict(enumerate(recording.header["metatypes"]))
    rows = max(map(len, grids)) // MAP_WIDTH + 1

    def in_rows(cells: list[int]) -> list[list[Optional[int]]]:
        padded = [ranks.get(cell) for cell in cells + [-1] * (rows * MAP_WIDTH - len(cells))]
        return [padded[row * MAP_WIDTH:(row + 1) * MAP_WIDTH] for row in range(rows)]

    data = [{"type": "heatmap", "z": in_rows(grids[largest]), "hoverinfo": "skip",
             "zmin": -0.5, "zmax": len(present) - 0.5,
             "colorscale": [[(rank + side) / len(present),
                             METATYPE_COLOURS[metatype % len(METATYPE_COLOURS)]]
                            for metatype, rank in ranks.items() for side in (0, 1)],
             "colorbar": {"tickvals": list(ranks.values()), "thickness": 14, "ticktext": [
                 html.escape(names.get(metatype, "?"), quote=False) for metatype in present]}}]
    steps = [{"label": f"{each['time'] / 1e9:.2f} s", "method": "restyle",
              "args": [{"z": [in_rows(cells)]}]} for each, cells in zip(maps, grids)]
    return figure(data, {"visible": False}, {"visible": False, "autorange": "reversed"}, height=330,
                  margin={"l": 15, "r": 15, "t": 10, "b": 10},
                  sliders=[{"active": largest, "steps": steps, "currentvalue": {
                      "prefix": f"A cell is {4 * scale} KiB, at ", "font": {"size": 12}}}])
