"""Time OpenZL on the node columns of a text file: openzl_columns.py FILE ROUNDS

The columns are each record's id, variable and two children. Each column gets the best of a few
transforms, as training would choose it. Neither that choice nor parsing nor rendering is timed,
and the rest of the file is not stored, so all three figures are in OpenZL's favour.

It prints the bytes, and the median seconds of compressing and of decompressing.
"""

import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import openzl.ext as zl  # type: ignore[import-untyped]

RECORD = re.compile(rb"^(\d+) (?:\S+ )?(\d+) (-?\d+) (-?\d+) *\r?$", re.MULTILINE)


def compressor(is_delta: bool) -> Any:
    made = zl.Compressor()
    graph = zl.graphs.FieldLz()(made)
    if is_delta:
        graph = zl.nodes.DeltaInt()(made, zl.nodes.Zigzag()(made, graph))
    made.select_starting_graph(graph)
    return made


def compress(column: Any, chosen: Any) -> bytes:
    context = zl.CCtx()
    context.ref_compressor(chosen)
    context.set_parameter(zl.CParam.FormatVersion, zl.MAX_FORMAT_VERSION)
    return bytes(context.compress([zl.Input(zl.Type.Numeric, column)]))


def decompress(frame: bytes) -> Any:
    return zl.DCtx().decompress(frame)[0].content.as_nparray()


def seconds(work: Callable[[], object], rounds: int) -> float:
    times = []
    for _ in range(rounds):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return median(times)


def main(path: str, rounds: int) -> None:
    records = np.array(RECORD.findall(Path(path).read_bytes())).astype(np.int64)
    ids, variables, *children = records.T
    # A child is mostly a recent node, so its distance from the parent may code better than its id.
    # Terminals keep their small ids, which the lowest bit tells from a distance.
    alternatives = [[ids], [variables]] + [
        [child, np.where(abs(child) < 2, 2 * child, 2 * (ids - child) + 1)] for child in children
    ]
    compressors = [compressor(is_delta) for is_delta in (False, True)]
    plans = [
        min(
            ((form.astype(np.uint32), chosen) for form in forms for chosen in compressors),
            key=lambda plan: len(compress(*plan)),
        )
        for forms in alternatives
    ]
    frames = [compress(*plan) for plan in plans]
    for frame, (column, _) in zip(frames, plans, strict=True):
        if not np.array_equal(decompress(frame), column):
            sys.exit("OpenZL changed a column")
    there = seconds(lambda: [compress(*plan) for plan in plans], rounds)
    back = seconds(lambda: [decompress(frame) for frame in frames], rounds)
    print(sum(map(len, frames)), there, back)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]))
