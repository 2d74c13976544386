"""Compares bibop with libgc and Java on the mixed workloads, and gives the headline ratio."""

from statistics import geometric_mean, median

from contestants import (BENCH, BUILD, RSS_FLOOR_MIB, Job, Run, Runs, in_turn, mixed_command, rss,
                         seconds)
from workload_table import check_checksums, print_against, print_against_heading

MIXED = ["splay", "cache", "documents", "compiler", "server", "interpreter"]
HELD_OUT = ["ledger", "studio"]
RIVALS = ["libgc", "java-serial", "java-parallel"]
CONTESTANTS = ["bibop"] + RIVALS
PLAIN = str(BUILD / "perf" / "bibop-plain")


def ratios(runs: Runs) -> list[float]:
    """Time against the best peer; then time, RSS and RSS with the floor against libgc."""
    ours, libgc = runs["bibop"], runs["libgc"]
    return [seconds(ours) / min(seconds(runs[name]) for name in RIVALS),
            seconds(ours) / seconds(libgc),
            rss(ours) / rss(libgc),
            max(rss(ours), RSS_FLOOR_MIB) / max(rss(libgc), RSS_FLOOR_MIB)]


def print_ratios(results: dict[str, Runs]) -> None:
    print("\nbibop's time divided by the best peer's; its time and RSS divided by libgc's, the"
          f"\nlatter also counting an RSS as at least {RSS_FLOOR_MIB} MiB; and the longest pause"
          " in ms.\n")
    print(f"{'':15}" + "".join(f"{title:>12}" for title in (
        "time/best", "time/libgc", "RSS/libgc", "floored", "bibop pause", "libgc pause")))
    for workload, runs in results.items():
        pauses = [median(r.field("longest_pause_ms") for r in runs[name])
                  for name in ("bibop", "libgc")]
        print(f"{workload:15}" + "".join(f"{ratio:12.2f}" for ratio in ratios(runs))
              + "".join(f"{pause:12.1f}" for pause in pauses))
    means = [geometric_mean(column) for column in zip(*map(ratios, results.values()))]
    print(f"{'geometric mean':15}" + "".join(f"{mean:12.2f}" for mean in means))
    for title, workloads in (("headline", MIXED), ("held-out", HELD_OUT)):
        if set(results) == set(workloads):
            print(f"\n{title} ratio: {means[0]:.2f}")
    print(flush=True)


def compare_mixed(workloads: list[str], rounds: int) -> None:
    print("Median wall time and peak RSS in MiB, on one core.\n")
    print(f"{'':12}" + "".join(f"{name:>15}" for name in CONTESTANTS))
    results = {}
    for workload in workloads:
        jobs = {name: Job(mixed_command(name, workload)) for name in CONTESTANTS}
        runs = results[workload] = in_turn(workload, jobs, rounds)
        check_checksums(workload, runs)
        cells = [f"{seconds(runs[name]):.2f} s {rss(runs[name]):4.0f}M" for name in CONTESTANTS]
        print(f"{workload:12}" + "".join(f"{cell:>15}" for cell in cells), flush=True)
    print_ratios(results)


def seconds_per_byte(runs: list[Run]) -> float:
    return seconds(runs) / runs[0].field("allocated_bytes")


def compare_mixed_sizes(rounds: int) -> None:
    print("\nTime per allocated byte, divided by that at the usual size.\n")
    names, scales = ("bibop", "libgc"), (0.1, 1, 10)
    columns = [(name, scale) for scale in scales if scale != 1 for name in names]
    print(f"{'':12}" + "".join(f"{f'{name} {scale}x':>12}" for name, scale in columns))
    for workload in MIXED:
        runs = in_turn(workload, {f"{name} {scale}": Job(mixed_command(name, workload, scale))
                                  for name in names for scale in scales}, rounds)
        for scale in scales:
            check_checksums(f"{workload} at scale {scale}",
                            {name: runs[f"{name} {scale}"] for name in names})
        row = [seconds_per_byte(runs[f"{name} {scale}"]) / seconds_per_byte(runs[f"{name} 1"])
               for name, scale in columns]
        print(f"{workload:12}" + "".join(f"{ratio:12.2f}" for ratio in row), flush=True)


def compare_plain(rounds: int) -> None:
    print("\nPlain C structs and bibop-bench on one core: wall time, and peak RSS in MiB.\n")
    print_against_heading("plain", "bench")
    for workload in ("lists", "queue", "trees"):
        runs = in_turn(workload, {"plain": Job([PLAIN, workload]),
                                  "bench": Job([BENCH, workload])}, rounds)
        check_checksums(workload, runs)
        print_against(workload, runs["plain"], runs["bench"])


def compare_ladder(rounds: int) -> None:
    print("\nEach rung's time and peak RSS divided by the precise heap's, on one core; and the"
          "\nfirst rung's divided by libgc's.\n")
    rungs = {"rung 3": ("bibop-unrooted", ""), "rung 2": ("bibop-unrooted", "moving=off"),
             "rung 1": ("bibop-drop-in", ""), "precise": ("bibop", ""), "libgc": ("libgc", "")}
    pairs = [(rung, "precise") for rung in ("rung 3", "rung 2", "rung 1")] + [("rung 1", "libgc")]
    print(f"{'':15}" + "".join(f"{f'{ours} / {base}':>18}" for ours, base in pairs))
    rows = []
    for workload in MIXED:
        runs = in_turn(workload, {name: Job(mixed_command(program, workload), options=options)
                                  for name, (program, options) in rungs.items()}, rounds)
        check_checksums(workload, runs)
        rows.append([measure(runs[ours]) / measure(runs[base])
                     for ours, base in pairs for measure in (seconds, rss)])
        print_pairs(workload, rows[-1])
    print_pairs("geometric mean", [geometric_mean(column) for column in zip(*rows)])


def print_pairs(title: str, row: list[float]) -> None:
    print(f"{title:15}" + "".join(f"{time:12.2f}{memory:6.2f}"
                                  for time, memory in zip(row[::2], row[1::2])), flush=True)
