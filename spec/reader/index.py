"""Checking the index of an archive against its manifests: archive.md."""

from collections.abc import Iterator
from hashlib import sha256
from typing import NamedTuple

from changes import Manifest
from records import INDEX_PAGE, Record
from wire import require

PAGE_ITEMS = 256


class Run(NamedTuple):
    first_page: int
    items: int


class IndexItem(NamedTuple):
    key: int
    manifest: int


def _items_of(manifest: Manifest) -> set[IndexItem]:
    versions = [entry.record.version for entry in manifest.entries]
    versions += [removal.version for removal in manifest.removed]
    digests = [sha256(version.name).digest() for version in versions]
    digests += [entry.facts.sha256 for entry in manifest.entries]
    return {IndexItem(int.from_bytes(d[:8], "little"), manifest.offset) for d in digests}


def _read_run(run: Run, pages: dict[int, Record]) -> Iterator[IndexItem]:
    offset = run.first_page
    for done in range(0, run.items, PAGE_ITEMS):
        require(offset in pages, f"the index lacks a page at {offset}")
        fields = pages[offset].fields()
        for _ in range(min(run.items - done, PAGE_ITEMS)):
            yield IndexItem(fields.unsigned(8), fields.unsigned(8))
        fields.finish()
        offset = pages[offset].end


def check_index(runs: list[Run], records: list[Record], manifests: list[Manifest]) -> None:
    pages = {record.offset: record for record in records if record.kind == INDEX_PAGE}
    found: set[IndexItem] = set()
    previous_run = 0
    for run in runs:
        items, what = list(_read_run(run, pages)), f"the index run at {run.first_page}"
        require(items == sorted(set(items)), f"{what} is not sorted")
        require(
            all(previous_run < item.manifest < run.first_page for item in items),
            f"{what} names a manifest outside its part of the file",
        )
        found.update(items)
        previous_run = run.first_page
    expected = {item for manifest in manifests for item in _items_of(manifest)}
    require(found == expected, "the index does not agree with the manifests")
