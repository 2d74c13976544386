"""Builds the peers, and runs one contestant on one workload."""

import os
import random
import shlex
import shutil
import subprocess
import sys
import time
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from statistics import median
from typing import Optional

ROOT = Path(__file__).resolve().parent.parent
BUILD = ROOT / "build"
PEERS = BUILD / "peers"
BENCH = str(BUILD / "perf" / "bibop-bench")
CC = "cc -O2 -fno-builtin-malloc -fno-builtin-free"
RSS_FLOOR_MIB = 16

# A classic workload's best peer is the fastest of these. The others only mark the limits.
RIVALS = ["libgc", "chez", "ocaml"]
LIMITS = ["mimalloc", "floor"]


@dataclass
class Run:
    seconds: float
    rss_mib: float
    output: str
    errors: str

    def field(self, name: str) -> float:
        """The number that the program printed as name=NUMBER."""
        return float(self.output.split(name + "=")[1].split()[0])

    def checksum(self) -> int:
        """A float would lose the low bits."""
        return int(self.output.split("checksum=")[1].split()[0])


@dataclass
class Job:
    arguments: list[str]
    cores: int = 1
    options: str = ""  # for BIBOP_OPTIONS


# The runs of each job, by its name.
Runs = dict[str, list[Run]]


def seconds(runs: list[Run]) -> float:
    return median(r.seconds for r in runs)


def rss(runs: list[Run]) -> float:
    return median(r.rss_mib for r in runs)


def chez() -> str:
    return shutil.which("chezscheme") or shutil.which("chez") or "scheme"


@cache
def copy_peers() -> None:
    """The peers are compiled from copies, since OCaml and Chez write beside their sources."""
    shutil.copytree(ROOT / "perf" / "peers", PEERS, dirs_exist_ok=True)


@cache
def build(step: str) -> None:
    """Runs a shell command among the peers, the first time that it is asked for."""
    copy_peers()
    progress("building a peer")
    if subprocess.run(step, shell=True, cwd=PEERS, stdout=subprocess.DEVNULL).returncode:
        sys.exit(f"compare: this failed: {step}")


def floor_command(workload: str, tenfold: bool = False) -> list[str]:
    name, flags = ("work-floor-10", "-DSCALE=10 -DDEEPER=3") if tenfold else ("work-floor", "")
    build(f"{CC} {flags} floor.c -o {name}")
    return [str(PEERS / name), workload]


def command(contestant: str, workload: str) -> Optional[list[str]]:
    """Builds a classic workload. None where the contestant has no version of it."""
    name = {"messages": "messages", "map": "shapes", "graph": "shapes"}.get(workload, "work")
    if contestant == "bibop":
        return [BENCH, workload]
    if contestant == "floor":
        return floor_command(workload) if name == "work" else None
    if name == "shapes" and contestant not in ("libgc", "ocaml"):
        return None
    if contestant == "chez":
        build(f"echo '(compile-program \"{name}.ss\")' | {chez()} -q --optimize-level 3")
        return [chez(), "--program", str(PEERS / f"{name}.so"), workload]
    step = {"libgc": f"{CC} -DUSE_LIBGC -DLIBGC_INLINE {name}.c -lgc",
            "ocaml": f"ocamlopt -I +unix -unsafe -inline 200 unix.cmxa {name}.ml",
            "mimalloc": f"{CC} {name}.c -lmimalloc"}[contestant]
    build(f"{step} -o {name}-{contestant}")
    return [str(PEERS / f"{name}-{contestant}"), workload]


def mixed_command(contestant: str, workload: str, scale: float = 1) -> list[str]:
    """Builds a mixed workload."""
    if contestant.startswith("bibop"):
        program = [str(BUILD / "perf" / contestant.replace("bibop", "bibop-mixed"))]
    elif contestant == "libgc":
        sources = sorted(map(str, (ROOT / "perf" / "mixed").rglob("*.c")))
        build(f"cc -O2 -DUSE_LIBGC {shlex.join(sources)} -lgc -o mixed-libgc")
        program = [str(PEERS / "mixed-libgc")]
    else:
        build("javac -d classes Mixed.java held_out/*.java")
        collector = {"java-serial": "Serial", "java-parallel": "Parallel"}[contestant]
        program = ["java", f"-XX:+Use{collector}GC", "-cp", str(PEERS / "classes"), "Mixed"]
    return [*program, workload, str(scale)]


def run(job: Job) -> Run:
    """Measures a whole process, pinned to the last of the cores that this one may use."""
    cpus = ",".join(str(cpu) for cpu in sorted(os.sched_getaffinity(0))[-job.cores:])
    # A child's peak RSS starts from its parent's, so a small program has to be the parent.
    pinned = ["taskset", "-c", cpus, "time", "-f", "%M", *job.arguments]
    began = time.perf_counter()
    done = subprocess.run(
        pinned, stdin=subprocess.DEVNULL, capture_output=True, text=True,
        env={**os.environ, "BIBOP_OPTIONS": job.options}
    )
    elapsed = time.perf_counter() - began
    if done.returncode:
        sys.exit(f"compare: {' '.join(job.arguments)} failed:\n{done.stderr}")
    return Run(elapsed, int(done.stderr.split()[-1]) / 1024, done.stdout, done.stderr)


def progress(text: str) -> None:
    if sys.stderr.isatty():
        print(f"\r\033[K{text}", end="", file=sys.stderr, flush=True)


def in_turn(title: str, jobs: dict[str, Job], rounds: int) -> Runs:
    """Taking turns spreads the machine's slow spells over all the jobs. The order changes, since
    a job gains from the pages that the one before it has just freed."""
    runs: Runs = {name: [] for name in jobs}
    order = random.Random(1)
    for number in range(rounds):
        for name, job in order.sample(list(jobs.items()), len(jobs)):
            progress(f"{title}: round {number + 1} of {rounds}, {name}")
            runs[name].append(run(job))
    progress("")
    return runs
