"""Measures bibop against its peers, by the method in docs/performance.md."""

import argparse
import sys
from statistics import geometric_mean, median

from contestants import LIMITS, RIVALS, Run, build_peers, command, progress, run
from scheme_programs import compare_scheme

HEADLINE = ["trees", "gcbench", "lists", "table", "queue", "buffers"]
WORKLOADS = HEADLINE + ["messages", "map", "graph"]
CONTESTANTS = ["bibop"] + RIVALS + LIMITS

# The runs of one workload, by contestant.
Runs = dict[str, list[Run]]


def measure(workload: str, rounds: int) -> Runs:
    runs: Runs = {}
    for number in range(rounds):
        for contestant in CONTESTANTS:
            if arguments := command(contestant, workload):
                progress(f"{workload}: round {number + 1} of {rounds}, {contestant}")
                result = run(arguments, cores=2 if workload == "messages" else 1)
                runs.setdefault(contestant, []).append(result)
    progress("")
    checksums = {name: {r.field("checksum") for r in results} for name, results in runs.items()}
    if len(set().union(*checksums.values())) != 1:
        sys.exit(f"compare: the checksums of {workload} differ: {checksums}")
    return runs


def seconds(runs: list[Run]) -> float:
    return median(r.seconds for r in runs)


def rss(runs: list[Run]) -> float:
    return median(r.rss_mib for r in runs)


def best_peer(runs: Runs) -> str:
    return min((name for name in RIVALS if name in runs), key=lambda name: seconds(runs[name]))


def time_ratio(runs: Runs, contestant: str = "bibop") -> float:
    return seconds(runs[contestant]) / seconds(runs[best_peer(runs)])


def rss_ratio(runs: Runs) -> float:
    return rss(runs["bibop"]) / max(rss(runs[best_peer(runs)]), 16)


def print_row(workload: str, runs: Runs) -> None:
    cells = [
        f"{seconds(runs[name]):.2f} s {rss(runs[name]):3.0f}M" if name in runs else "-"
        for name in CONTESTANTS
    ]
    print(f"{workload:9}" + "".join(f"{cell:>13}" for cell in cells), end="")
    print(f"{best_peer(runs):>11}{time_ratio(runs):7.2f}{rss_ratio(runs):7.2f}", flush=True)


def print_summary(results: dict[str, Runs]) -> None:
    if "messages" in results:
        steps = [
            f"{name} {median(r.field('worst_ms') for r in runs):.1f} ms"
            for name, runs in results["messages"].items()
        ]
        print("\nlongest step of messages: " + ", ".join(steps))
    if all(workload in results for workload in HEADLINE):
        headline = [results[workload] for workload in HEADLINE]
        ratio = {
            name: geometric_mean(time_ratio(runs, name) for runs in headline)
            for name in ["bibop"] + LIMITS
        }
        limits = ", ".join(f"{name} {ratio[name]:.2f}" for name in LIMITS)
        print(f"\nheadline ratio: {ratio['bibop']:.2f} ({limits})")
        print(f"peak RSS ratio: {geometric_mean(map(rss_ratio, headline)):.2f}")


def compare_workloads(workloads: list[str], rounds: int) -> None:
    print("Median wall time and peak RSS in MiB; then bibop's, divided by the best peer's.\n")
    print(f"{'':9}" + "".join(f"{name:>13}" for name in CONTESTANTS) + "  best peer   time    RSS")
    results = {}
    for workload in workloads:
        results[workload] = measure(workload, rounds)
        print_row(workload, results[workload])
    print_summary(results)


def main() -> None:
    others = {"scheme": compare_scheme}
    known = WORKLOADS + list(others)
    parser = argparse.ArgumentParser(prog="./dev compare", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(known)}; by default all")
    parser.add_argument("--rounds", type=int, default=5, help="runs of each contestant (5)")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(known):
        parser.error(f"there is nothing called {', '.join(sorted(unknown))}")
    if arguments.rounds < 1:
        parser.error("--rounds must be at least 1")
    build_peers()
    parts = arguments.parts or known
    if workloads := [part for part in parts if part in WORKLOADS]:
        compare_workloads(workloads, arguments.rounds)
    for part in parts:
        if part in others:
            others[part](arguments.rounds)


if __name__ == "__main__":
    main()
