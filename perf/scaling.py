"""Measures bibop against itself: at other sizes, under heap limits, and on two threads."""

import os
from statistics import median

from contestants import BENCH, BUILD, Job, Run, floor_command, in_turn, rss, run, seconds
from workload_table import CLASSIC, check_checksums

# The most that each workload has alive at once.
LIVE_MIB = {"trees": 32, "gcbench": 80, "table": 46, "queue": 16}
LIMIT_FACTORS = [1.35, 1.5, 2, 3, 4]


def seconds_per_mib(runs: list[Run]) -> float:
    return seconds(runs) / runs[0].field("allocated_mib")


def compare_sizes(rounds: int) -> None:
    print("\nTime per allocated byte and RSS per live byte, divided by those at the usual size.\n")
    print(f"{'':9}{'time 0.1x':>11}{'time 10x':>11}{'floor 10x':>11}{'RSS 10x':>11}")
    for workload in CLASSIC + ["messages"]:
        jobs = {f"{scale}x": Job([BENCH, f"--scale={scale}", workload]) for scale in (0.1, 1, 10)}
        if workload in CLASSIC:
            jobs["floor"] = Job(floor_command(workload))
            jobs["floor-10"] = Job(floor_command(workload, tenfold=True))
        runs = in_turn(workload, jobs, rounds)
        small, usual, large = runs["0.1x"], runs["1x"], runs["10x"]
        cells = [f"{seconds_per_mib(r) / seconds_per_mib(usual):.2f}" for r in (small, large)]
        work = large[0].field("allocated_mib") / usual[0].field("allocated_mib")
        cells.append(f"{seconds(runs['floor-10']) / seconds(runs['floor']) / work:.2f}"
                     if "floor" in runs else "-")
        live = 8 if workload in ("trees", "gcbench") else 10  # a tree can only double
        cells.append(f"{rss(large) / rss(usual) / live:.2f}")
        print(f"{workload:9}" + "".join(f"{cell:>11}" for cell in cells), flush=True)


def compare_limits(rounds: int) -> dict[str, dict[float, float]]:
    print("\nTime under a heap limit of so many times the live data, divided by that with none.\n")
    print(f"{'':9}" + "".join(f"{factor:>8}" for factor in LIMIT_FACTORS))
    results = {}
    for workload, live in LIVE_MIB.items():
        jobs = {str(factor): Job([BENCH, workload], options=f"heap-limit={live * factor:.1f}M")
                for factor in LIMIT_FACTORS}
        runs = in_turn(workload, {**jobs, "none": Job([BENCH, workload])}, rounds)
        check_checksums(workload, runs)
        results[workload] = {factor: seconds(runs[str(factor)]) / seconds(runs["none"])
                             for factor in LIMIT_FACTORS}
        print(f"{workload:9}" + "".join(f"{r:8.2f}" for r in results[workload].values()),
              flush=True)
    return results


def compare_threads(rounds: int) -> None:
    if len(os.sched_getaffinity(0)) < 2:
        print("\nThe threads comparison needs two cores.")
        return
    print("\nTime on two cores of twice the work, divided by that of one thread.\n")
    print(f"{'':9}{'two threads':>15}{'two processes':>15}")
    for workload in ("lists", "trees"):
        one, two, apart = in_turn(workload, {
            "one": Job([BENCH, workload], cores=2),
            "two": Job([BENCH, "--threads=2", workload], cores=2),
            # What the machine itself loses when both cores are busy.
            "apart": Job(["sh", "-c", '"$@" & "$@" && wait $!', "-", BENCH, workload], cores=2),
        }, rounds).values()
        print(f"{workload:9}{seconds(two) / seconds(one):15.2f}"
              f"{seconds(apart) / seconds(one):15.2f}", flush=True)


def run_probes(rounds: int) -> None:
    """Each probe takes medians of its own, but the ratio of workers varies with the machine."""
    probe = str(BUILD / "perf" / "bibop-probe")
    print("\nSingle collections; see bibop-probe --help.\n")
    runs = in_turn("probes", {"workers": Job([probe, "workers"], cores=2)}, rounds)["workers"]
    print(f"workers speedup={median(r.field('speedup') for r in runs):.2f}", flush=True)
    for name, needed_gib in (("minor", 7), ("formats", 0), ("farewells", 0), ("huge", 20)):
        if os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") < needed_gib << 30:
            print(f"{name} needs {needed_gib} GiB of memory")
        else:
            print(run(Job([probe, name], cores=2)).output, end="", flush=True)
