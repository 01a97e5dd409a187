"""Checks the queries against OxiDD and lib-bdd, on models that are too large for truth tables."""

import math
import random
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from biodivine_aeon import Bdd

from child import in_child
from functions import Algebra, N
from product import Bddarc, Tally, expect
from tools.lib_bdd import LibBdd
from tools.manager import Subject, Variables, write
from tools.oxi_dd import OxiDd

VARIABLES = 1500
# A constraint is between variables that are at most this far apart, which keeps the BDDs small.
REACH = 6

Clause = Mapping[int, bool]


def check_against_peers(bddarc: Bddarc, tally: Tally, work: Path, seed: int) -> None:
    """OxiDD writes the model in three kinds, and lib-bdd writes a later version of it."""
    rng = random.Random(seed)
    hidden = [rng.random() < 0.5 for _ in range(VARIABLES)]
    clauses = _clauses(rng, hidden)
    # The hidden solution agrees with the assumptions, so they leave one.
    assumed = {number: hidden[number] for number in rng.sample(range(VARIABLES), 40)}
    flags = ["--assume", _as_flag(assumed)]
    lib_bdd = LibBdd(Variables(range(VARIABLES)))
    model = _conjunction(lib_bdd, clauses)
    narrowed = model.l_and(_cube(lib_bdd, assumed))
    later = _conjunction(lib_bdd, [*clauses[:-3], *_clauses(rng, hidden)[:3]])
    later_path = work / "peers" / "later.bdd"
    later_path.parent.mkdir(parents=True)
    lib_bdd.save(later_path, [later], None)

    # Reversing each block of five variables gives an order that differs from lib-bdd's.
    order = [block + place for block in range(0, VARIABLES, 5) for place in (4, 3, 2, 1, 0)]
    subject = Subject(Variables(order), lambda algebra: [_conjunction(algebra, clauses)])
    for kind in ("bdd", "bcdd", "zbdd"):
        path = later_path.with_name(f"{kind}.dddmp")
        write(lambda variables, kind=kind: OxiDd(variables, kind=kind), subject, path)  # type: ignore[misc]
        with tally.check(f"count {path.name} against OxiDD and lib-bdd"):
            count = int(bddarc.run("count", path, *flags).stdout)
            expect("count beyond a double", count > 10**308, True)
            expect("lib-bdd's count", count, narrowed.cardinality())
            expect("OxiDD's count", count, _count_with_oxidd(clauses, assumed))
        with tally.check(f"vars {path.name} against lib-bdd"):
            _check_variables(bddarc.json("vars", path, *flags), narrowed, lib_bdd, rng)
        with tally.check(f"sample {path.name} against lib-bdd"):
            rows = bddarc.run("sample", path, *flags, "--count", "50").stdout.splitlines()[1:]
            values = [[cell == "1" for cell in row.split(",")] for row in set(rows)]
            expect("distinct solutions", sum(lib_bdd.evaluate(narrowed, it) for it in values), 50)
        with tally.check(f"conflict {path.name} against lib-bdd"):
            _check_conflict(bddarc, path, model, lib_bdd, rng)
        with tally.check(f"diff --explain {path.name} against lib-bdd"):
            (root,) = bddarc.json("diff", "--explain", path, later_path, status=1)["roots"]
            for key, only in (("gained", later.l_and_not(model)), ("lost", model.l_and_not(later))):
                expect(key, root[key], str(only.cardinality()))
                example = root[f"{key}_example"]
                is_valid = example is not None and lib_bdd.evaluate(only, list(example.values()))
                expect(f"a valid {key} example", is_valid, not only.is_false())


def _clauses(rng: random.Random, hidden: Sequence[bool]) -> list[Clause]:
    """Draw constraints of one to three variables that `hidden` satisfies, from the last upwards."""
    clauses: list[Clause] = []
    for first in range(VARIABLES - REACH, 0, -3):
        numbers = rng.sample(range(first, first + REACH), rng.choices([1, 2, 3], [1, 10, 10])[0])
        clause = {number: rng.random() < 0.5 for number in numbers}
        clause[numbers[0]] = hidden[numbers[0]]
        clauses.append(clause)
    return clauses


def _conjunction(algebra: Algebra[N], clauses: Sequence[Clause]) -> N:
    true = algebra.constant(True)
    result = true
    for clause in clauses:
        satisfied = algebra.constant(False)
        for number, value in clause.items():
            branches = (true, satisfied) if value else (satisfied, true)
            satisfied = algebra.ite(algebra.variable(number), *branches)
        result = algebra.ite(satisfied, result, algebra.constant(False))
    return result


def _cube(algebra: Algebra[N], values: Mapping[int, bool]) -> N:
    return _conjunction(algebra, [{number: value} for number, value in values.items()])


def _as_flag(values: Mapping[int, bool]) -> str:
    return ",".join(f"{number}={int(value)}" for number, value in values.items())


def _count_with_oxidd(clauses: Sequence[Clause], assumed: Mapping[int, bool]) -> int:
    def work() -> int:
        manager = OxiDd(Variables(range(VARIABLES)), kind="bcdd")
        return int((_conjunction(manager, clauses) & _cube(manager, assumed)).sat_count(VARIABLES))

    return in_child(work)


def _check_variables(
    variables: Sequence[Mapping[str, Any]], function: Bdd, lib_bdd: LibBdd, rng: random.Random
) -> None:
    necessary = function.clause_necessary()
    expected = {int(variable): value for variable, value in necessary.items()} if necessary else {}
    forced = {it["variable"]: it["forced"] for it in variables if it["forced"] is not None}
    expect("forced variables", forced, expected)
    for number in rng.sample(range(VARIABLES), 20):
        share = function.l_and(lib_bdd.variable(number)).cardinality() / function.cardinality()
        is_close = math.isclose(variables[number]["share"], share, rel_tol=1e-12)
        expect(f"share of {number} is {share}", is_close, True)


def _check_conflict(
    bddarc: Bddarc, path: Path, model: Bdd, lib_bdd: LibBdd, rng: random.Random
) -> None:
    """Assume random values for all variables that are not forced, so that none conflicts alone."""
    variables = bddarc.json("vars", path)
    assumed = {it["variable"]: rng.random() < 0.5 for it in variables if it["forced"] is None}
    message = bddarc.run("vars", path, "--assume", _as_flag(assumed), status=1).stderr
    conflict = {int(number): value == "1" for number, value in re.findall(r"(\d+)=([01])", message)}
    expect("a part of the assumptions", conflict.items() <= assumed.items(), True)
    expect("solutions left", model.l_and(_cube(lib_bdd, conflict)).cardinality(), 0)
    for left_out in conflict:
        rest = {number: value for number, value in conflict.items() if number != left_out}
        expect(f"conflict without {left_out}", model.l_and(_cube(lib_bdd, rest)).is_false(), False)
