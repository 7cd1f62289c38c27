"""Fuzz the readers for a while, in one process, and print the counts."""

import argparse
import os
import sys
import tempfile
import time
import traceback
from collections import Counter
from pathlib import Path

from tests.fuzzing.readers import READERS, Fuzzer


def fuzz(fuzzer, seconds, first):
    """Give each reader the same time. Print each kind of failure once, and return the counts."""
    counts, spent = {reader: Counter() for reader in READERS}, dict.fromkeys(READERS, 0.0)
    shown = set()
    while sum(spent.values()) < seconds:
        reader, start = min(READERS, key=spent.get), time.process_time()
        try:
            accepted = fuzzer.accepts(reader, first + counts[reader].total())
            counts[reader]["results" if accepted else "refusals"] += 1
        except Exception as error:
            counts[reader]["failures"] += 1
            place = type(error), *traceback.extract_tb(error.__traceback__)[-1][:2]
            if place not in shown:
                shown.add(place)
                traceback.print_exception(error, limit=-4)
        spent[reader] += time.process_time() - start
    return counts


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzzing", description=__doc__)
    parser.add_argument("--seconds", type=float, default=60, help="of processor time")
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument("--case", nargs=2, metavar=("READER", "NUMBER"), help="run just this one")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.environ["PUBTEAM_CACHE"] = folder
        fuzzer = Fuzzer(Path(folder))
        if options.case:
            print("a result" if fuzzer.accepts(*options.case) else "a refusal")
            return
        counts = fuzz(fuzzer, options.seconds, options.first)
    for reader, own in counts.items():
        kinds = ", ".join(f"{own[kind]:,} {kind}" for kind in ("results", "refusals", "failures"))
        print(f"{reader}: {own.total():,} cases: {kinds}")
    sys.exit(any(own["failures"] for own in counts.values()))


if __name__ == "__main__":
    main()
