"""Measures the generational collector on two cores: its speed, and its pauses beside its peers'."""

from statistics import geometric_mean, median

from contestants import (BUILD, CC, PEERS, ROOT, RSS_FLOOR_MIB, Job, Run, build, in_turn,
                         mixed_command, rss, seconds)
from mixed_table import HELD_OUT, MIXED, RIVALS
from report.utilisation import least_utilisation
from workload_table import check_checksums

GAP_BOUNDS_US = [100, 300, 1000, 3000, 10000, 30000]
WINDOWS_MS = [1, 10, 100]


def longest_pause(runs: list[Run]) -> float:
    return median(r.field("longest_pause_ms") for r in runs)


def two_core_jobs(workload: str) -> dict[str, Job]:
    jobs = {name: Job(mixed_command(name, workload), 2) for name in ["bibop"] + RIVALS}
    jobs["libgc"].arguments[:0] = ["env", "GC_MARKERS=2"]
    return {**jobs, "whole": Job(mixed_command("bibop", workload), 2, "concurrent=off")}


def print_row(title: str, row: list[float]) -> None:
    print(f"{title:15}" + "".join(f"{cell:12.2f}" for cell in row), flush=True)


def compare_two_cores(rounds: int) -> None:
    print("\nOn two cores: bibop's seconds and MiB; its time divided by the best peer's, libgc's"
          "\nand that with concurrent=off; its RSS divided by libgc's; and the longest pause in ms"
          "\nby default and with concurrent=off.\n")
    print(f"{'':15}" + "".join(f"{title:>12}" for title in (
        "seconds", "MiB", "time/best", "time/libgc", "time/off", "RSS/libgc", "pause", "off")))
    for group in (MIXED, HELD_OUT):
        rows = []
        for workload in group:
            runs = in_turn(workload, two_core_jobs(workload), rounds)
            check_checksums(workload, runs)
            ours, libgc = runs["bibop"], runs["libgc"]
            rows.append([seconds(ours), rss(ours),
                         seconds(ours) / min(seconds(runs[name]) for name in RIVALS),
                         seconds(ours) / seconds(libgc), seconds(ours) / seconds(runs["whole"]),
                         max(rss(ours), RSS_FLOOR_MIB) / max(rss(libgc), RSS_FLOOR_MIB),
                         longest_pause(ours), longest_pause(runs["whole"])])
            print_row(workload, rows[-1])
        print_row("geometric mean", [geometric_mean(column) for column in zip(*rows)])


def compare_pause_growth(rounds: int) -> None:
    print("\nThe longest pause on two cores in ms, at the usual size and at ten times that.\n")
    for workload in MIXED:
        runs = in_turn(workload, {str(scale): Job(mixed_command("bibop", workload, scale), 2)
                                  for scale in (1, 10)}, rounds)
        print_row(workload, [longest_pause(each) for each in runs.values()])


def latency_jobs() -> dict[str, Job]:
    build(f"{CC} -DUSE_BIBOP -I{ROOT}/api/include messages.c -L{BUILD} -Wl,-rpath,{BUILD} -lbibop"
          " -o messages-bibop")
    build("javac -d classes Messages.java")
    build("go build -o messages-go messages.go")
    ours = [str(PEERS / "messages-bibop"), "messages", "gaps"]
    java = ["-cp", str(PEERS / "classes"), "Messages"]
    return {"bibop": Job(ours, 2),
            "concurrent=off": Job(ours, 2, "concurrent=off"),
            "realtime": Job(ours, 2, "collector=realtime"),
            "G1": Job(["java", "-XX:+UseG1GC", *java], 2),
            "ZGC": Job(["java", "-XX:+UseZGC", *java], 2),
            "Go": Job([str(PEERS / "messages-go")], 2)}


def latency_row(run: Run) -> list[float]:
    """A line "gap BEGAN ENDED" gives a long step, in microseconds from the first one."""
    gaps = [(int(words[1]), int(words[2]))
            for words in map(str.split, run.output.splitlines()) if words[0] == "gap"]
    total = int(run.field("total_us"))
    return [*(sum(end - start >= bound for start, end in gaps) for bound in GAP_BOUNDS_US),
            run.field("worst_ms"),
            *(least_utilisation(gaps, total, ms * 1000) for ms in WINDOWS_MS), total / 1e6]


def compare_latency(rounds: int) -> None:
    print("\nmessages on two cores: how many steps took at least so many ms; the longest; the"
          "\nminimum mutator utilisation in windows of so many ms; and the seconds and MiB.\n")
    print(f"{'':15}" + "".join(f"{bound / 1000:7}" for bound in GAP_BOUNDS_US) + f"{'longest':>9}"
          + "".join(f"{f'MMU {ms}':>9}" for ms in WINDOWS_MS) + f"{'seconds':>9}{'MiB':>7}")
    runs = in_turn("messages", latency_jobs(), rounds)
    check_checksums("messages", runs)
    for name, results in runs.items():
        row = [median(column) for column in zip(*map(latency_row, results))]
        counts, rest = row[:len(GAP_BOUNDS_US)], row[len(GAP_BOUNDS_US):]
        print(f"{name:15}" + "".join(f"{count:7.0f}" for count in counts)
              + "".join(f"{cell:9.2f}" for cell in rest) + f"{rss(results):7.0f}")
