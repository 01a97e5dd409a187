"""Each real package stores a function, and each loads it. Truth tables are the judge."""

import itertools
import random
import subprocess
import sys

import biodivine_aeon
import dd.autoref
import dd.cudd
import dd.cudd_zdd
import networkx
import oxidd
import pytest
from graphillion import DiGraphSet, EdgeVertexSetSet, GraphClass, GraphSet, setset

import bddarc

NAMES = ["a", "b", "c", "d", "e"]
ROWS = [frozenset(it) for size in range(6) for it in itertools.combinations(NAMES, size)]


class Tool:
    """Its variables are `NAMES`, and a function is given as the set of its true rows."""

    def make(self, rows):
        function = self.false
        for row in rows:
            cube = ~self.false
            for name in NAMES:
                cube &= self.variable(name) if name in row else ~self.variable(name)
            function |= cube
        return function


class Dd(Tool):
    def __init__(self, kind, order):
        self.manager = kind()
        self.manager.declare(*order)
        self.false, self.variable = self.manager.false, self.manager.var


class Oxidd(Tool):
    def __init__(self, kind, order):
        self.manager = kind(1 << 16, 1 << 10, 1)
        self.manager.add_named_vars(NAMES)
        self.manager.set_var_order([NAMES.index(name) for name in order])
        self.false, self.variable = (
            self.manager.false(),
            lambda it: self.manager.var(NAMES.index(it)),
        )


class Aeon:
    def __init__(self, order):
        self.manager = biodivine_aeon.BddVariableSet(order)

    def make(self, rows):
        return self.manager.mk_dnf([{name: name in row for name in NAMES} for row in rows])


class Graphillion:
    def __init__(self, order):
        self.manager = setset
        setset.set_universe(order)

    def make(self, rows):
        return setset([set(row) for row in rows])


TOOLS = {
    "autoref": lambda order: Dd(dd.autoref.BDD, order),
    "cudd": lambda order: Dd(dd.cudd.BDD, order),
    "cudd-zdd": lambda order: Dd(dd.cudd_zdd.ZDD, order),
    "oxidd-bdd": lambda order: Oxidd(oxidd.bdd.BDDManager, order),
    "oxidd-bcdd": lambda order: Oxidd(oxidd.bcdd.BCDDManager, order),
    "oxidd-zbdd": lambda order: Oxidd(oxidd.zbdd.ZBDDManager, order),
    "aeon": Aeon,
    "graphillion": Graphillion,
}


@pytest.fixture
def archive():
    with bddarc.open("a.bdda", "a") as archive:
        yield archive


@pytest.mark.filterwarnings("error::bddarc.ArchiveWarning")
@pytest.mark.parametrize(("writer", "reader"), list(itertools.product(TOOLS, repeat=2)))
def test_each_tool_loads_what_each_has_stored_in_another_order(archive, writer, reader):
    rng = random.Random(writer + reader)
    independent_of_c = [row for row in ROWS if ("a" in row) != ("e" in row)]
    for rows in [[], ROWS, ROWS[:1], independent_of_c, rng.sample(ROWS, 13)]:
        archive.store("f", TOOLS[writer](rng.sample(NAMES, 5)).make(rows))
        assert archive.diagram("f").solutions == [len(rows)]
        tool = TOOLS[reader](rng.sample(NAMES, 5))
        assert archive.load("f", tool.manager) == tool.make(rows)


@pytest.mark.parametrize("name", [it for it in TOOLS if it != "graphillion"])
def test_many_roots_come_back_as_they_went(archive, name):
    tool = TOOLS[name](NAMES)
    functions = [tool.make(ROWS[:7]), tool.make(ROWS[3:20]), tool.make([])]
    for given in [functions, dict(zip(["f", "g", "a root with blanks"], functions, strict=True))]:
        archive.store("f", given)
        assert archive.load("f", tool.manager) == given
    assert archive.load("f", tool.manager, root="g") == functions[1]


@pytest.mark.parametrize(
    "file", ["buddy/reordered.bdd", "dddmp/shuffled.dddmp", "dddmp/oxidd-zbdd.dddmp"]
)
def test_an_empty_manager_gets_the_variables_in_their_order(samples, file):
    original = bddarc.diagram(samples / file)
    for manager in [dd.autoref.BDD(), dd.cudd.BDD(), oxidd.bcdd.BCDDManager(1 << 18, 1 << 10, 1)]:
        again = bddarc.diagram(original.load(manager))
        assert again.solutions == original.solutions
        assert original.kind == "zdd" or again.node_count <= original.node_count + 1
        if file.startswith("buddy"):
            assert again.fingerprint == original.fingerprint


def test_a_graph_set_goes_through_a_bdd_and_back(archive):
    GraphSet.set_universe([(1, 2), (2, 3), (1, 3), (3, 4)])
    archive.store("paths", paths := GraphSet.paths(1, 4))
    assert archive.entry("paths").format in ("graphillion", "opaque")
    archive.store("bdd", archive.load("paths", biodivine_aeon.BddVariableSet(4)))
    assert archive.load("bdd", GraphSet) == paths


@pytest.mark.parametrize("family", [GraphSet, DiGraphSet])
def test_networkx_converters_leave_the_edges_as_the_variables(
    archive: bddarc.Archive, monkeypatch: pytest.MonkeyPatch, family: type[GraphSet | DiGraphSet]
) -> None:
    graph = networkx.complete_graph("abcd")
    if family is DiGraphSet:
        graph = graph.to_directed()
    monkeypatch.setitem(family.converters, "to_graph", networkx.Graph)
    monkeypatch.setitem(family.converters, "to_edges", lambda it: list(getattr(it, "edges", it)))
    family.set_universe(graph)
    archive.store("all", everything := family({}))
    assert archive.diagram("all").solutions == [2 ** len(graph.edges)]
    assert not any(variable.name for variable in archive.diagram("all").variables)
    assert archive.load("all", family) == everything
    assert family.converters["to_graph"] is networkx.Graph


def test_a_family_of_edges_and_vertices_comes_back(archive: bddarc.Archive) -> None:
    GraphSet.set_universe([("a", "b"), ("b", "c"), ("a", "c"), ("c", "d")])
    archive.store("paths", paths := GraphSet.paths("a", "d").to_edgevertexsetset())
    assert archive.diagram("paths").solutions == [2]
    assert archive.load("paths", EdgeVertexSetSet) == paths
    with pytest.raises(bddarc.UsageError, match="no family of sets"):
        archive.load("paths", GraphClass)


def test_what_a_manager_cannot_hold_is_refused(project, samples):
    with pytest.raises(bddarc.Error, match="no variable 3"):
        bddarc.diagram(samples / "buddy/queens-6.bdd").load(biodivine_aeon.BddVariableSet(3))
    leaves = next((project / "fixtures/meaning").glob("*/two.dddmp"))
    with pytest.raises(bddarc.Error, match="no BDD means the same"):
        bddarc.diagram(leaves).load(dd.cudd.BDD())


def test_no_other_package_is_imported():
    others = {"dd", "oxidd", "biodivine_aeon", "graphillion", "numpy"}
    script = f"import sys, bddarc; sys.exit(bool({others} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", script], check=True)
