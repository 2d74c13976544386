"""bibop-ml with inferred regions, with the collector, and with both."""

import sys

from contestants import ROOT, Job, in_turn, rss, seconds
from tag_free import ML, statistic

# Each is a program in perf/ml/regions, and its argument.
PROGRAMS = ["lengths upto", "lengths nlength", "lengths tlength", "lengths klength",
            "lengths llength", "lengths glength", "msort", "msort reset", "life", "rounds",
            "server"]
WAYS = {"regions": ("--regions", "collector=none"), "collector": ("--tagged", ""),
        "both": ("--regions", "")}


def compare_inferred_regions(rounds: int) -> None:
    print("\nWall time and peak RSS; the MiB that the collector's run allocates, and the KiB of the"
          "\nregions' peaks with no collector.\n")
    print(f"{'':16}" + "".join(f"{way:>15}" for way in WAYS) + f"{'allocated':>11}{'peaks':>9}")
    for title in PROGRAMS:
        name, *arguments = title.split()
        source = str(ROOT / "perf" / "ml" / "regions" / f"{name}.sml")
        runs = in_turn(title, {
            way: Job([ML, "--stats", flag, source, "--", *arguments], options=options)
            for way, (flag, options) in WAYS.items()
        }, rounds)
        if len({result.output for results in runs.values() for result in results}) != 1:
            sys.exit(f"compare: the outputs of {title} differ")
        print(f"{title:16}" + "".join(f"{seconds(r):8.2f} s{rss(r):4.0f}M" for r in runs.values())
              + f"{statistic(runs['collector'][0], 'allocated') >> 20:11}"
              + f"{statistic(runs['regions'][0], 'region_peaks') >> 10:9}", flush=True)
