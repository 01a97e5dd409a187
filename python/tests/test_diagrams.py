from xml.etree import ElementTree

import numpy
import pytest

import bddarc


def test_counts_are_integers_of_any_length(project, samples):
    assert bddarc.diagram(samples / "buddy/queens-8.bdd").solutions == [92]
    order = " ".join(map(str, range(20_000)))
    assert bddarc.diagram(f"1 20000\n{order} \n2 0 0 1\n".encode()).solutions == [2**19_999]
    assert bddarc.diagram(project / "fixtures/more/graphillion/paths.zdd").solutions == [8512]


def test_one_function_has_one_fingerprint(samples):
    [fingerprint] = {bddarc.diagram(it).fingerprint for it in samples.glob("*/queens-6.*")}
    assert len(fingerprint) == 32


@pytest.mark.parametrize("name", ["buddy/reordered.bdd", "dddmp/oxidd-bcdd.dddmp"])
def test_numpy_evaluates_the_arrays_where_they_lie(samples, name):
    diagram = bddarc.diagram(samples / name)
    nodes, rows = diagram.nodes, numpy.arange(1 << diagram.variable_count)
    low = numpy.asarray(nodes.low)
    assert low.dtype == numpy.uint32 and numpy.shares_memory(low, numpy.asarray(nodes.low))
    assert numpy.asarray(nodes.low_complemented).dtype == bool and len(nodes) == diagram.node_count
    tables = [numpy.full(len(rows), value) for value in diagram.terminals]
    for node in range(len(tables), len(nodes)):
        bit = rows >> diagram.variables[nodes.level[node]].number & 1
        high = tables[nodes.high[node]] ^ nodes.high_complemented[node]
        tables.append(numpy.where(bit, high, tables[low[node]] ^ nodes.low_complemented[node]))
    [root] = diagram.roots
    assert (tables[root.node] ^ root.complemented).sum() == 832


def test_only_a_small_diagram_draws_itself(samples):
    for name in ["dddmp/oxidd-bcdd.dddmp", "dd-json/cudd-adder.json", "buddy/true.bdd"]:
        diagram = bddarc.diagram(samples / name)
        edges = ElementTree.fromstring(diagram._repr_svg_()).findall("{*}path")
        assert len(edges) == 2 * (diagram.node_count - len(diagram.terminals)) + len(diagram.roots)
    assert bddarc.diagram(samples / "buddy/queens-8.bdd")._repr_svg_() is None
