"""The commits of an archive, and the content that they leave: archive.md."""

import re
from typing import NamedTuple

from changes import (
    Entry,
    EntryRecord,
    FrameFacts,
    Manifest,
    Removal,
    Special,
    Version,
    read_entry,
    read_manifest,
    read_removal,
)
from frame import Decoded, Frame, read_frame
from index import Run, check_index
from parity import Group, tail_of
from records import (
    COMMIT,
    DESCRIPTOR,
    EMPTY,
    ENTRY,
    FIRST_OPTIONAL,
    FRONT_SIZE,
    MANIFEST,
    REMOVAL,
    Record,
    Slot,
    read_archive_id,
    read_records,
    read_slot,
    refuse_features,
)
from wire import Damaged, Stream, require

# The grammar of archive.md, over the digits of the record kinds.
COMMITS = re.compile(r"(?:(?:(?:[12]+3)+4+)?5)*")
SPARING_REMOVALS = 1 << 0
MOST_BASES = 64


class Commit(NamedTuple):
    slot: Slot  # What a slot says when this commit is current.
    runs: list[Run]
    group: Group | None = None  # The one whose tail it wrote.


class Archive:
    """An archive in which all but the frames has been checked.

    A damaged slot need not stop a reader, so it is listed in `damage` instead of raised.
    """

    def __init__(self, data: bytes) -> None:
        self.data, self.id = data, read_archive_id(data)
        slots = [read_slot(data, self.id, number) for number in (0, 1)]
        self.damage = [f"slot {n} is damaged" for n, slot in enumerate(slots) if slot is None]
        intact = [slot for slot in slots if slot is not None]
        require(intact, "both slots are damaged")
        end = self._end_after(intact[0]) if self.damage else max(intact).end
        records = list(read_records(data, self.id, FRONT_SIZE, end))

        # Commits come first, since a feature that they require may change the other records.
        commits = [Commit(EMPTY, [])]
        commits += [self._read_commit(record) for record in records if record.kind == COMMIT]
        kinds = "".join(str(record.kind) for record in records if record.kind < FIRST_OPTIONAL)
        require(COMMITS.fullmatch(kinds), "the records do not form whole commits")
        _check_slots(slots, [commit.slot for commit in commits])
        # A tail that is not the last is there if a descriptor stands in its place.
        sealed = {record.offset for record in records if record.kind == DESCRIPTOR}
        promised = {end} if not self.damage and slots[0] != slots[1] else set()
        groups = (commit.group for commit in commits if commit.slot.end in sealed | promised)
        self.groups = [group for group in groups if group]
        self.manifests = _read_manifests(records)
        frames = (record.frame for record in records if record.frame)
        self.frames = {data[it[-36] : it[-28]] + data[it[-4] : it.stop]: it for it in frames}
        self.last: tuple[range, Decoded, int] | None = None
        check_index(commits[-1].runs, records, self.manifests)
        left = _content(self.manifests)
        self.content = [item for item in left.values() if isinstance(item, Entry)]
        self.specials = {key: item for key, item in left.items() if isinstance(item, Special)}

    def _end_after(self, intact: Slot) -> int:
        """Find the committed length when the other slot is damaged."""
        is_parity = True
        complaint = f"{self.damage[0]}, and no whole commit follows that of the other slot"
        try:
            for record in read_records(self.data, self.id, intact.end, len(self.data)):
                if record.kind == COMMIT:
                    return record.end
                is_parity &= record.kind >= FIRST_OPTIONAL
        except Damaged as error:
            raise Damaged(f"{complaint}: {error}") from error
        require(is_parity, complaint)
        return intact.end

    def _read_commit(self, record: Record) -> Commit:
        fields = record.fields()
        require(fields.take(16) == self.id, f"{fields.what} is a commit of another archive")
        refuse_features(fields.varint() & ~SPARING_REMOVALS)
        sequence, count = fields.varint(), fields.varint()
        require(count <= 1024, f"{fields.what} has too many runs")
        runs = [Run(fields.varint(), fields.varint()) for _ in range(count)]
        group = None
        if not fields.done():
            percent, start, tail = fields.varint(), fields.varint(), fields.varint()
            is_sound = percent <= 100 and FRONT_SIZE <= start <= record.offset and tail <= 1
            require(is_sound, f"{fields.what} says of its parity what cannot be")
            if not fields.done():
                setting, _flags = fields.varint(), fields.varint()
                require(setting <= 100, f"{fields.what} has a setting above 100%")
            group = Group(start, record.end, percent) if tail and percent else None
        fields.finish()
        return Commit(Slot(sequence, record.offset, record.end), runs, group)

    def check_parity(self) -> None:
        for group in self.groups:
            tail = tail_of(self.data, self.id, group)
            require(self.data.startswith(tail, group.end), f"the parity at {group.end} is wrong")

    def _frame(self, place: range) -> Frame:
        stream = Stream(self.data[place.start : place.stop], "the frame")
        frame = read_frame(stream)
        stream.finish()
        return frame

    def _decode(self, place: range, most_bases: int) -> tuple[Decoded, int]:
        """Also give its number of bases."""
        if self.last is None or self.last[0] != place:
            frame, base, bases = self._frame(place), None, -1
            if frame.base:
                require(most_bases and frame.base in self.frames, "the frame's base is missing")
                base, bases = self._decode(self.frames[frame.base], most_bases - 1)
                require(bases < MOST_BASES, "the frame has too many bases")
            self.last = (place, frame.decode(base), bases + 1)
        return self.last[1:]

    def restore(self, entry: Entry) -> bytes:
        frame = self._frame(entry.record.frame)
        data = self._decode(entry.record.frame, MOST_BASES)[0].data
        facts = FrameFacts(len(data), frame.sha256, frame.format.name, frame.codec, frame.nodes)
        require(facts == entry.facts, "the frame does not agree with the manifest")
        return data


def _check_slots(slots: list[Slot | None], states: list[Slot]) -> None:
    sequences = [state.sequence for state in states]
    require(sequences == list(range(len(states))), "the commits are not numbered in sequence")
    for number, slot in enumerate(slots):
        require(slot is None or slot in states, f"slot {number} names no commit")


def _read_manifests(records: list[Record]) -> list[Manifest]:
    """Read the manifests, and hold each against the records before it."""
    manifests: list[Manifest] = []
    entries: list[EntryRecord] = []
    removed: list[Removal] = []
    frames: set[range] = set()
    for record in records:
        if record.kind == ENTRY:
            entries.append(read_entry(record))
            if record.frame:
                frames.add(record.frame)
            require(entries[-1].frame in frames, f"the entry at {record.offset} names no frame")
        elif record.kind == REMOVAL:
            removed.append(read_removal(record))
        elif record.kind == MANIFEST:
            manifest = read_manifest(record)
            require(
                [e.record for e in manifest.entries] == entries and manifest.removed == removed,
                f"the manifest at {record.offset} does not agree with its records",
            )
            manifests.append(manifest)
            entries, removed = [], []
    return manifests


def _content(manifests: list[Manifest]) -> dict[Version, Entry | Special]:
    """Give what is left, sorted by name and version."""
    names: dict[bytes, dict[int, Entry | Special]] = {}
    for manifest in manifests:
        for entry in manifest.entries:
            name, number = entry.record.version
            versions = names.setdefault(name, {})
            replaced = versions.get(number, entry)
            require(
                isinstance(replaced, Entry) and replaced.facts.sha256 == entry.facts.sha256,
                f"version {number} of {name!r} is replaced by other content",
            )
            versions[number] = entry
        for (name, number), only, special in manifest.removed:
            versions = names.setdefault(name, {})
            if special:
                versions[number] = special
            else:
                lowest = number if only else 0
                names[name] = {n: it for n, it in versions.items() if not lowest <= n <= number}
    return {Version(name, n): names[name][n] for name in sorted(names) for n in sorted(names[name])}
