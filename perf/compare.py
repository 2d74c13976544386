"""Measures bibop against its peers, by the method in docs/performance.md."""

import argparse
from pathlib import Path

import charts
from contestants import BUILD, PEERS
from inferred_regions import compare_inferred_regions
from libgc_clients import compare_clients
from mixed_table import (HELD_OUT, MIXED, compare_ladder, compare_mixed, compare_mixed_sizes,
                         compare_plain)
from realtime import (compare_holds, compare_pauses, compare_realtime, measure_collisions,
                      measure_fragments)
from regions import compare_regions
from scaling import compare_limits, compare_sizes, compare_threads, run_probes
from scheme_programs import compare_scheme
from tag_free import compare_tag_free
from two_cores import compare_latency, compare_pause_growth, compare_two_cores
from workload_table import WORKLOADS, compare_workloads

TABLES = {
    "scheme": compare_scheme,
    "clients": compare_clients,
    "tag-free": compare_tag_free,
    "regions": compare_regions,
    "inferred-regions": compare_inferred_regions,
    "plain": compare_plain,
    "ladder": compare_ladder,
    "mixed-sizes": compare_mixed_sizes,
    "sizes": compare_sizes,
    "threads": compare_threads,
    "two-cores": compare_two_cores,
    "pause-growth": compare_pause_growth,
    "latency": compare_latency,
    "probes": run_probes,
    "realtime": compare_realtime,
    "pauses": compare_pauses,
    "holds": compare_holds,
}
GROUPS = {"mixed": MIXED, "held-out": HELD_OUT}
USUAL = ["mixed"] + WORKLOADS + ["limits", "scheme", "clients"]
PARTS = (["mixed"] + MIXED + WORKLOADS + ["limits"] + list(TABLES)
         + ["collisions", "fragments", "held-out"] + HELD_OUT)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev compare", description=__doc__)
    parser.add_argument("parts", nargs="*",
                        help=f"of {', '.join(PARTS)}; or all. By default, all up to clients")
    parser.add_argument("--rounds", type=int, default=5, help="runs of each contestant (5)")
    parser.add_argument("--charts", type=Path, default=BUILD / "charts", metavar="FOLDER",
                        help="where to draw (build/charts)")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS) - {"all"}:
        parser.error(f"there is nothing called {', '.join(sorted(unknown))}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    try:
        arguments.charts.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--charts: {error}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    parts = PARTS if "all" in arguments.parts else arguments.parts or USUAL
    PEERS.mkdir(parents=True, exist_ok=True)
    for group, members in GROUPS.items():
        if chosen := [name for name in members if group in parts or name in parts]:
            compare_mixed(chosen, arguments.rounds)
    if workloads := [part for part in parts if part in WORKLOADS]:
        results = compare_workloads(workloads, arguments.rounds)
        charts.draw_peers(results, arguments.charts / "peers.svg")
    if "limits" in parts:
        charts.draw_limits(compare_limits(arguments.rounds), arguments.charts / "limits.svg")
    for part in parts:
        if part in TABLES:
            TABLES[part](arguments.rounds)
    if "collisions" in parts:
        charts.draw_collisions(measure_collisions(), arguments.charts / "collisions.svg")
    if "fragments" in parts:
        charts.draw_fragments(measure_fragments(arguments.rounds),
                              arguments.charts / "fragments.svg")


if __name__ == "__main__":
    main()
