"""Families of sets against Graphillion, and ADDs and named roots against those who load them."""

import ctypes
from pathlib import Path
from random import Random

import dd.cudd
import dd.dddmp
from graphillion import setset

import imitations
from imitations import Family
from product import Bddarc, Mismatch, Tally, expect

CASES = Path(__file__).resolve().parents[1] / "fixtures" / "meaning"
VARIABLES = 9


def _load_family(path: Path) -> Family:
    with path.open("rb") as file:
        return frozenset(map(frozenset, setset.load(file)))


def check_families(bddarc: Bddarc, tally: Tally, work: Path, seed: int) -> None:
    rng, dump, other, back = Random(seed), work / "dump.zdd", work / "other", work / "back.zdd"
    setset.set_universe(list(range(VARIABLES)))
    families = [imitations.random_family(rng, VARIABLES, sets) for sets in (1, 2, 30, 300, 512)]
    for family in [frozenset(), *families, families[2] - {frozenset()}]:
        with dump.open("wb") as file:
            setset([set(members) for members in family]).dump(file)
        with tally.check(f"graphillion, {len(family)} sets"):
            expect("sets", bddarc.json("info", dump)["solutions"], [str(len(family))])
            # BuDDy's constants have no variables.
            targets = ["graphillion", "dddmp", "lib-bdd", "dd-json"]
            for target in targets + ["buddy"] * (len(family) < 2**VARIABLES):
                bddarc.run("convert", dump, "--to", target, "-o", other, "--force")
                bddarc.run("diff", dump, other)
                bddarc.run("convert", other, "--to", "graphillion", "-o", back, "--force")
                expect(f"the family by way of {target}", _load_family(back), family)
        with tally.check(f"ddueruem to graphillion, {len(family)} sets"):
            other.write_bytes(imitations.ddueruem(family, VARIABLES, True, rng))
            bddarc.run("convert", other, "--to", "graphillion", "-o", back, "--force")
            expect("the family", _load_family(back), family)


def _cudd_leaves(path: Path) -> list[float]:
    """The values of an ADD, as the CUDD inside dd's wheel loads it."""
    cudd, pointer = ctypes.CDLL(dd.cudd.__file__), ctypes.c_void_p
    for name in ("Cudd_Init", "Dddmp_cuddAddLoad", "Cudd_T", "Cudd_E"):
        getattr(cudd, name).restype = pointer
    cudd.Cudd_V.restype = ctypes.c_double
    manager = pointer(cudd.Cudd_Init(0, 0, 256, 1024, ctypes.c_size_t(0)))
    root = cudd.Dddmp_cuddAddLoad(manager, 0, None, None, None, ord("A"), bytes(path), None)
    if not root:
        raise Mismatch("CUDD does not load it as an ADD")

    def leaves(node: ctypes.c_void_p) -> set[float]:
        if cudd.Cudd_IsConstant(node):
            return {cudd.Cudd_V(node)}
        return leaves(pointer(cudd.Cudd_T(node))) | leaves(pointer(cudd.Cudd_E(node)))

    return sorted(leaves(pointer(root)))


def check_cases(bddarc: Bddarc, tally: Tally, work: Path) -> None:
    out = work / "case.dddmp"

    def convert(case: str, *flags: str) -> Path:
        bddarc.run("convert", CASES / case, "--to", "dddmp", "-o", out, "--force", *flags)
        return out

    for case, flags, leaves in [
        ("zero-one-add/and.dddmp", [], [0, 1]),
        (
            "add-default-mode/default-mode.dddmp",
            [],
            _cudd_leaves(CASES / "add-default-mode/text-mode.dddmp"),
        ),
        ("add-leaf-type/half.dddmp", [], [2, 2.5]),
        ("leaf-spelling/doubles.bdd", [], [2, 5]),
        ("mixed-roots/mixed.bdd", ["--root", "1"], [3, 7]),
        ("oxidd-mtbdd/sum.dddmp", ["--for", "cudd"], [0, 1, 3, 4]),
    ]:
        with tally.check(f"CUDD loads {case}"):
            expect("leaves", _cudd_leaves(convert(case, *flags)), leaves)
    with tally.check("dd loads a named root"):
        loaded = dd.dddmp.load(str(convert("rootnames/named.json", "--for", "dd")))
        expect("roots", len(loaded.roots), 1)
