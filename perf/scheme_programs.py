"""Compares the time that bibop-scheme and Chez Scheme spend collecting, on the same source."""

import re
import sys
from statistics import median

from contestants import BUILD, PEERS, ROOT, Job, chez, in_turn

CHEZ_DRIVER = """
(define (nanoseconds t) (+ (* (time-second t) 1000000000) (time-nanosecond t)))
(collect)
(define before (sstats-gc-real (statistics)))
(load (car (command-line-arguments)))
(fprintf (current-error-port) "~,3f ms\\n"
         (/ (nanoseconds (time-difference (sstats-gc-real (statistics)) before)) 1e6))
"""


def collection_ms(log: str) -> float:
    return sum(float(ms) for ms in re.findall(r"([\d.]+) ms$", log, re.MULTILINE))


def compare_scheme(rounds: int) -> None:
    driver = PEERS / "driver.ss"
    driver.write_text(CHEZ_DRIVER)
    scheme = BUILD / "examples" / "scheme" / "bibop-scheme"
    print("\nMedian time in collection, in ms, of the programs in perf/scheme.\n")
    print(f"{'':9}{'bibop':>13}{'chez':>13}{'ratio':>7}")
    for source in sorted((ROOT / "perf" / "scheme").glob("*.scm")):
        ours, theirs = in_turn(source.stem, {
            "bibop": Job([str(scheme), str(source)], options="log"),
            "chez": Job([chez(), "--script", str(driver), str(source)]),
        }, rounds).values()
        if len({result.output for result in ours + theirs}) != 1:
            sys.exit(f"compare: the outputs of {source.name} differ")
        a, b = (median(collection_ms(r.errors) for r in runs) for runs in (ours, theirs))
        print(f"{source.stem:9}{a:13.0f}{b:13.0f}{a / b:7.2f}", flush=True)
