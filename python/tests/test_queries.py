import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy
import pytest

import bddarc

# Variables 0 and 1 code the engine. The towbar needs the diesel, and the roof is free.
CAR = b"3 4\n0 1 2 3 \n2 2 1 0\n3 1 1 0\n4 0 2 3\n"
# Here the electric engine can tow too, but a towbar excludes the roof.
LATER_CAR = b"6 4\n0 1 2 3 \n2 2 1 0\n3 3 1 0\n4 2 1 3\n5 1 2 4\n6 1 4 0\n7 0 5 6\n"
ENGINES = ["petrol", "diesel", "electric"]
NAMES = {
    "options": [
        {"name": "Engine", "variables": [0, 1], "values": ENGINES},
        {"name": "Towbar", "variables": [2]},
    ]
}


@pytest.fixture
def car():
    Path("car.bdd").write_bytes(CAR)
    Path("car.bdd.names").write_text(json.dumps(NAMES))
    return bddarc.diagram("car.bdd")


def command(*arguments):
    line = [sys.executable, "-m", "bddarc", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, check=False).stdout


def test_queries_take_names_numbers_and_options(car):
    assert (car.count(), car.count({"Engine": "diesel"}), car.count({2: True, 3: 0})) == (8, 4, 1)
    assert car.count(assume={"Towbar": numpy.True_, numpy.int64(3): False}) == 1
    assert car.forced() == {}
    assert car.forced({"Towbar": True}) == {"Engine[0]": True, "Engine[1]": False, "Towbar": True}
    assert car.shares() == {"Engine[0]": 0.5, "Engine[1]": 0.25, "Towbar": 0.25, 3: 0.5}
    assert car.possible_values({0: False}) == {"Engine": ["petrol", "electric"]}
    assert car.forcing("Towbar", {3: True, "Engine": "petrol"}) == {"Engine": "petrol"}
    assert car.forcing("Towbar", {3: True}) is None


def test_a_conflict_and_a_mistake_are_exceptions(car, project):
    conflicting = {"Towbar": True, 3: True, "Engine": "petrol"}
    assert car.count(conflicting) == 0
    for query in (car.forced, car.shares, car.possible_values, car.sample):
        with pytest.raises(bddarc.NoSolutionError, match="Towbar=true, Engine=petrol") as caught:
            query(assume=conflicting)
        assert caught.value.conflict == {"Towbar": True, "Engine": "petrol"}
    with pytest.raises(bddarc.UsageError, match="did you mean `Towbar`"):
        car.count({"towbar": True})
    with pytest.raises(bddarc.Error, match="multi-terminal"):
        bddarc.diagram(project / "fixtures/meaning/oxidd-mtbdd/sum.dddmp").count()
    with pytest.raises(bddarc.Error, match="memory="):
        car.sample(2**60)


def test_several_roots_need_a_choice(project):
    diagram = bddarc.diagram(project / "fixtures/meaning/root-names/fg.dddmp")
    assert [diagram.count(root="f"), diagram.count(root=1)] == diagram.solutions
    with pytest.raises(bddarc.UsageError, match="root="):
        diagram.forced()


def test_counts_may_be_longer_than_python_prints():
    order = " ".join(map(str, range(20_000)))
    first, second = (f"1 20000\n{order} \n2 {number} 0 1\n".encode() for number in (0, 1))
    assert bddarc.diagram(first).count({5: True}) == 2**19_998
    difference = bddarc.diff(first, second)
    assert difference.roots[0].gained == 2**19_998 and "incomparable" in repr(difference)


def test_names_beside_an_entry_serve_after_the_archive_is_closed(car):
    with bddarc.open("a.bdda", "a") as archive:
        archive.add("car.bdd", "car.bdd.names")
        named = archive.diagram("car.bdd")
        renamed = archive.diagram("car.bdd", names=b"a\nb\nHook\nRoof\n")
    assert named.count({"Towbar": True}) == renamed.count({"Hook": True}) == 2


def test_names_that_do_not_fit_stop_only_those_who_asked_for_them(car):
    Path("car.bdd.names").write_text("a\nb\n")
    diagram = bddarc.diagram("car.bdd")
    assert diagram.solutions == [8]
    with pytest.raises(bddarc.UsageError, match=r"car\.bdd\.names: line 2"):
        diagram.forced()
    with pytest.raises(bddarc.UsageError, match="line 2"):
        bddarc.diagram(CAR, names="car.bdd.names")


def test_samples_are_the_commands_rows_and_numpy_takes_them_in_place(samples):
    path = samples / "buddy/queens-8.bdd"
    rows = bddarc.diagram(path).sample(200, seed=1, assume={0: False})
    text = command("sample", path, "--count", 200, "--seed", 1, "--assume", "0=0")
    header, *expected = (tuple(map(int, row)) for row in csv.reader(text.splitlines()))
    assert (rows.columns, list(rows)) == (list(header), expected)
    assert (rows[-1], rows[3:5]) == (expected[-1], expected[3:5])
    array = numpy.asarray(rows)
    assert array.dtype == numpy.uint8 and numpy.array_equal(array, expected)
    assert numpy.shares_memory(array, numpy.asarray(rows))
    assert numpy.asarray(bddarc.diagram(path).sample(0)).shape == (0, len(header))


def test_a_sample_has_a_column_for_each_option(car):
    rows = car.sample(100)
    assert rows == car.sample(100, seed=rows.seed) and rows != car.sample(100)
    assert (rows.columns, rows.values) == (["Engine", "Towbar", 3], {"Engine": ENGINES})
    assert car.sample(assume={"Engine": "electric", 3: True})[0] == (2, 0, 1)
    wide = {"options": [{"name": "n", "variables": list(range(9)), "values": list(range(512))}]}
    diagram = bddarc.diagram(b"1 10\n0 1 2 3 4 5 6 7 8 9 \n2 9 0 1\n", names=wide)
    rows = diagram.sample(assume={"n": 300})
    assert rows[0] == (300, 1) and numpy.asarray(rows).tolist() == [[300, 1]]


def test_diff_has_the_fields_of_the_command(car):
    Path("later.bdd").write_bytes(LATER_CAR)
    difference = bddarc.diff(car, "later.bdd")
    expected = json.loads(command("diff", "car.bdd", "later.bdd", "--explain", "--json"))
    [root], [expected_root] = difference.roots, expected["roots"]
    assert (vars(difference).keys(), vars(root).keys()) == (expected.keys(), expected_root.keys())
    assert (difference.same, root.relation, root.gained, root.lost) == (False, "incomparable", 1, 1)
    assert root.lost_example == {"Engine[0]": True, "Engine[1]": False, "Towbar": True, 3: True}
    assert bddarc.diff(car, "later.bdd", effort=0).roots[0].limit == "effort"
    wider = bddarc.diff(b"1 1\n0 \n2 0 0 1\n", b"1 2\n0 1 \n2 0 0 1\n", missing="false")
    assert (wider.variables_added, wider.roots[0].relation) == ([1], "wider")


def test_equal_diagrams_have_equal_hashes(samples, project):
    queens = [bddarc.diagram(path) for path in samples.glob("*/queens-6.*")]
    other = bddarc.diagram(samples / "buddy/queens-8.bdd")
    assert len(queens) > 3 and len({*queens, other}) == 2
    assert queens[0] != other and queens[0] != "queens"
    assert queens[0] != bddarc.diagram(samples / "dddmp/oxidd-zbdd.dddmp")
    folder = project / "fixtures/meaning/root-names"
    same, reordered, swapped = (
        bddarc.diagram(folder / name) for name in ("fg.dddmp", "reordered.json", "swapped.json")
    )
    assert same == reordered != swapped and hash(same) == hash(reordered)


def test_an_archive_has_a_length_and_is_true_even_if_empty():
    with bddarc.open("a.bdda", "a") as archive:
        assert len(archive) == 0 and archive
        for name, data in (("a", b"1"), ("a", b"2"), ("dir/b", b"3")):
            archive.write(name, data)
        assert len(archive) == len(list(archive)) == 2
