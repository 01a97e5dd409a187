"""Time OxiDD's exact count: oxidd_count.py FILE.dddmp ROUNDS

It prints the median seconds of the faster kind of manager, and the count in hexadecimal.
"""

import sys
import time
from statistics import median
from typing import Any

from oxidd.bcdd import BCDDManager
from oxidd.bdd import BDDManager
from oxidd.util import DDDMPFile


def measure(manager: Any, path: str, rounds: int) -> tuple[float, int]:
    with DDDMPFile(path) as file:
        variables = file.num_vars
        manager.add_vars(variables)
        manager.set_var_order(file.support_var_order)
        (root,) = manager.import_dddmp(file)
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        root.sat_count(variables)
        times.append(time.perf_counter() - start)
    return median(times), root.sat_count(variables)


def main(path: str, rounds: int) -> None:
    managers = (kind(1 << 23, 1 << 16, 1) for kind in (BDDManager, BCDDManager))
    seconds, count = min(measure(manager, path, rounds) for manager in managers)
    print(f"{seconds} {count:x}")


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
