import datetime
import shutil

import pytest

import bddarc


@pytest.fixture
def archive(samples):
    with bddarc.open("a.bdda", "a") as opened:
        for day, name in enumerate(["queens-6", "queens-8", "queens-9"], 1):
            data = (samples / f"buddy/{name}.bdd").read_bytes()
            opened.write("x", data, time=datetime.datetime(2026, 12, day, 3), tags={"night": day})
        yield opened


def test_a_version_is_found_by_any_form_of_time_or_by_a_step_back(archive):
    second = datetime.datetime(2026, 12, 2, 3)
    for as_of in [second, second.date(), second.timestamp(), "2026-12-02", "2026-12-03 02:59"]:
        assert archive.entry("x", as_of=as_of).version == 2
        assert [entry.version for entry in archive.entries(as_of=as_of)] == [2]
    assert archive.entry("x", -1).added == second.timestamp()
    assert archive.diagram("x", as_of="2026-12-01").solutions == [4]
    archive.extract("out", as_of="2026-12-02")
    with open("out/x", "rb") as restored:
        assert restored.read() == archive.read("x", -1)
    with pytest.raises(bddarc.MissingEntryError):
        archive.read("x", as_of="2026-11-30")
    with pytest.raises(bddarc.UsageError, match="2026-12-24"):
        archive.entries(as_of="tuesday")


def test_the_log_counts_only_when_it_is_asked_to(archive):
    log = archive.log("x", solutions=True)
    assert [(it.entry.version, it.function_changed, it.solutions) for it in log] == [
        (3, True, [352]),
        (2, True, [92]),
        (1, None, [4]),
    ]
    assert [it.solutions for it in archive.log(tags={"night": 1})] == [None]


def test_tags_are_changed_and_a_copy_is_checked_for_them(archive):
    archive.commit()
    shutil.copy("a.bdda", "b.bdda")
    [changed] = archive.tag(tags={"night": 1}, set={"verdict": "safe"}, unset="night")
    assert (changed.version, changed.tags) == (1, {"verdict": "safe"})
    with pytest.raises(bddarc.IncompleteError) as raised:
        bddarc.verify("b.bdda", against="a.bdda")
    assert raised.value.lacking == [("x", 1, "tags")]
    bddarc.copy("a.bdda", "b.bdda")
    assert bddarc.verify("b.bdda", against="a.bdda").entries == 3
    assert [entry.version for entry in archive.remove(tags={"night": 2})] == [2]
    assert [entry.version for entry in archive.entries(all_versions=True)] == [1, 3]


def test_pruning_gives_its_reasons(archive):
    archive.commit()
    plan = bddarc.prune("a.bdda", keep_daily=1, keep_tags={"night": 1}, dry_run=True)
    assert [(it.version, it.reasons) for it in plan.kept] == [
        (1, ["tag"]),
        (3, ["latest", "daily"]),
    ]
    assert len(archive.log()) == 3
    assert [it.version for it in bddarc.prune("a.bdda", keep_within="1d").removed] == [1]
    assert len(archive.log()) == 2
    with pytest.raises(bddarc.UsageError, match="keep_daily"):
        bddarc.prune("a.bdda")
