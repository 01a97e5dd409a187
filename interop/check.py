"""Checks bddarc against BuDDy, CUDD, dd, OxiDD, lib-bdd and Graphillion, on seeded functions."""

import argparse
import sys
import tempfile
from fnmatch import fnmatch
from pathlib import Path

import sources
import subjects
from catalog import WRITERS
from check_conversion import check_conversions
from check_meaning import check_cases, check_families
from check_peers import check_against_peers
from check_queries import check_diff, check_info
from check_solutions import check_explanations, check_solutions
from check_storage import check_storage
from product import Bddarc, Tally
from sources import Source


def check_all(bddarc: Bddarc, seed: int, only: str, work: Path) -> Tally:
    tally = Tally()
    everything: list[Source] = []
    for name, subject in subjects.draw(seed).items():
        written = []
        for writer in WRITERS:
            path = work / "written" / name / f"{writer.name}{writer.format.suffix}"
            selected = fnmatch(f"{name}/{path.name}", only)
            if selected and (source := sources.make(writer, subject, path)):
                written.append(source)
        if not written:
            continue
        print(f"{name}: {len(written)} files", flush=True)
        for source in written:
            check_info(bddarc, tally, source)
            check_solutions(bddarc, tally, source, seed)
            check_conversions(bddarc, tally, source, work / "converted", seed)
        check_diff(bddarc, tally, written)
        check_explanations(bddarc, tally, written)
        last = written[-1]
        miss_path = last.path.with_stem("near-miss")
        if miss := sources.make(last.writer, subjects.near_miss(subject), miss_path):
            check_diff(bddarc, tally, [written[0], miss, last])
            check_explanations(bddarc, tally, [written[0], miss, last])
        everything += written
    if not everything:
        sys.exit(f"no file matches {only}")
    check_storage(bddarc, tally, everything, work)
    check_families(bddarc, tally, work, seed)
    check_cases(bddarc, tally, work)
    check_against_peers(bddarc, tally, work, seed)
    return tally


def main() -> int:
    parser = argparse.ArgumentParser(prog="interop/run", description=__doc__)
    parser.add_argument("bddarc", type=Path, help="the binary to check")
    parser.add_argument("--seed", type=int, default=1, help="picks the functions (default: 1)")
    parser.add_argument("--only", metavar="GLOB", default="*", help="files, such as 'dense/cudd*'")
    parser.add_argument("--keep", metavar="DIR", type=Path, help="a new directory for all files")
    arguments = parser.parse_args()
    if not arguments.bddarc.is_file():
        parser.error(f"{arguments.bddarc} is not a file")
    if arguments.keep and arguments.keep.exists():
        parser.error(f"{arguments.keep} exists already")

    with tempfile.TemporaryDirectory() as scratch:
        work = (arguments.keep or Path(scratch)).resolve()
        tally = check_all(Bddarc(arguments.bddarc.resolve()), arguments.seed, arguments.only, work)
    print(f"seed {arguments.seed}: {tally.passed} checks passed, {tally.failed} failed")
    return 1 if tally.failed else 0


if __name__ == "__main__":
    sys.exit(main())
