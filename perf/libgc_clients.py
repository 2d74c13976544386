"""Compares programs on stock libgc and on bibop's libgc.so.1."""

import subprocess
import sys

from contestants import BUILD, PEERS, ROOT, Job, in_turn, mixed_command
from mixed_table import MIXED
from workload_table import check_checksums, print_against, print_against_heading, print_means

CLIENTS = ["w3m", "poke", "neko", "ecl", "guile"]
RUN = str(BUILD / "api" / "libgc" / "bibop-run")


def prepare(name: str) -> list[str]:
    if name in MIXED:
        return mixed_command("libgc", name)
    script = str(ROOT / "perf" / "clients" / "client.sh")
    return subprocess.check_output([script, name, str(PEERS), "100"], text=True).splitlines()


def compare_one(name: str, cores: int, rounds: int) -> tuple[float, float]:
    line = ["env", f"GC_MARKERS={cores}", *prepare(name)]
    runs = in_turn(name, {"bibop": Job([RUN, *line], cores), "libgc": Job(line, cores)}, rounds)
    ours, theirs = runs.values()
    if name in MIXED:
        check_checksums(name, runs)
    elif len({result.output for result in ours + theirs}) != 1:
        sys.exit(f"compare: the outputs of {name} differ")
    return print_against(name, ours, theirs)


def compare_clients(rounds: int) -> None:
    for cores, title in (1, "one core"), (2, "two cores"):
        print(f"\nPrograms that use libgc, on {title}: wall time, and peak RSS in MiB.\n")
        print_against_heading("bibop", "libgc")
        for group in CLIENTS, MIXED:
            print_means([compare_one(name, cores, rounds) for name in group])
