"""Time `compress` and `read` beside the command: python -I python/benchmark.py BDDARC FILE"""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median

import bddarc

ROUNDS = 5


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def main(command: str, file: Path, archive: Path) -> None:
    def run(*arguments: str | Path) -> None:
        subprocess.run([command, "--quiet", *arguments], stdout=subprocess.DEVNULL, check=True)

    run("add", archive, file, "--name", "x")
    pairs = {
        "compress": (lambda: run("compress", file), lambda: bddarc.compress(file.read_bytes())),
        "read": (lambda: run("cat", archive, "x"), lambda: bddarc.open(archive).read("x")),
    }
    print("| Call | The command, s | Python, s | Ratio, at most 1.1 |\n|---|--:|--:|--:|")
    for name, pair in pairs.items():
        rounds = [[seconds(work) for work in pair] for _ in range(ROUNDS)]
        theirs, ours = (median(side) for side in zip(*rounds, strict=True))
        print(f"| `{name}` | {theirs:.2f} | {ours:.2f} | {ours / theirs:.2f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], Path(sys.argv[2]), Path(folder, "a.bdda"))
