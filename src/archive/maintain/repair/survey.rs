//! Reading an archive from end to end without trusting its front or its index.

use std::sync::Arc;

use super::Problem;
use crate::archive::bytes::ReadAt;
use crate::archive::container::catalogue::{Catalogue, CatalogueBuilder, Versioned};
use crate::archive::container::commit::Commit;
use crate::archive::container::entry_record::EntryRecord;
use crate::archive::container::front::{self, Front};
use crate::archive::container::index::{ItemSorter, SortedItems};
use crate::archive::container::manifest::Manifest;
use crate::archive::container::record::{self, Header, Records};
use crate::archive::container::removal::Removal;
use crate::archive::container::{Id, cut_short};
use crate::archive::parity::Restorer;
use crate::archive::read::chains::Place;
use crate::archive::{Cause, Doing, Entry, Name, UnlessDamaged};
use crate::budget::archive::LIST;
use crate::codec::Corrupt;
use crate::codec::bytes::Cursor;
use crate::external::{List, Record, Sorter};

/// In a damaged archive, at most this many records wait for their manifest, which may be lost.
const MAX_ANNOUNCED: usize = 4096;

/// An entry as its record or its manifest tells it.
#[expect(clippy::large_enum_variant, reason = "nearly every value is the large variant")]
pub(super) enum Listed {
    InManifest(Entry),
    /// The manifest is lost. Only a regular file has such a record.
    InRecord(EntryRecord),
}

impl Listed {
    pub fn entry(&self) -> Option<&Entry> {
        match self {
            Self::InManifest(entry) => Some(entry),
            Self::InRecord(_) => None,
        }
    }

    pub fn frame(&self) -> Place {
        match self {
            Self::InManifest(entry) => entry.content.place(),
            Self::InRecord(record) => record.frame,
        }
    }
}

impl Record for Listed {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.entry().is_some().put(bytes);
        match self {
            Self::InManifest(entry) => entry.put(bytes),
            Self::InRecord(record) => record.put(bytes),
        }
    }

    fn take(cursor: &mut Cursor) -> Result<Self, Corrupt> {
        match bool::take(cursor)? {
            true => Record::take(cursor).map(Self::InManifest),
            false => Record::take(cursor).map(Self::InRecord),
        }
    }
}

impl From<Entry> for Listed {
    fn from(entry: Entry) -> Self {
        Self::InManifest(entry)
    }
}

impl Versioned for Listed {
    fn name(&self) -> &Name {
        match self {
            Self::InManifest(entry) => entry.name(),
            Self::InRecord(record) => &record.metadata.name,
        }
    }

    fn version(&self) -> u64 {
        match self {
            Self::InManifest(entry) => entry.version,
            Self::InRecord(record) => record.version,
        }
    }
}

/// Returns a key that sorts frames by their place in the file.
pub(super) fn place_key((offset, length): Place) -> [u8; 16] {
    (u128::from(offset) << 64 | u128::from(length)).to_be_bytes()
}

/// What the records of an archive say.
pub(super) struct Survey<'a> {
    pub records: Records<'a>,
    pub problems: Vec<Problem>,
    pub catalogue: Catalogue<Listed>,
    /// The place of every frame in the order of the file, those of removed entries too. A frame that
    /// several entries share comes several times.
    pub frames: Arc<List<Place>>,
    /// What the index should hold.
    pub items: SortedItems,
    /// The offsets of the manifests that are whole, in rising order.
    manifests: Vec<u64>,
    /// How many records are damaged. A stretch that may be more than one counts as two.
    damaged: usize,
    /// Where the last whole commit record starts, if the scan ends with one.
    last_commit: Option<u64>,
}

/// A survey that is under way. Its fields become those of [`Survey`].
struct Scan<'a> {
    records: Records<'a>,
    problems: Vec<Problem>,
    catalogue: CatalogueBuilder<Listed>,
    frames: Sorter<Place>,
    items: ItemSorter,
    manifests: Vec<u64>,
    damaged: usize,
    last_commit: Option<u64>,
    /// What records have said since the last manifest. The next one should say the same.
    announced: Vec<Announced>,
}

enum Announced {
    Entry(Box<EntryRecord>),
    Removal(Removal),
}

impl<'a> Survey<'a> {
    pub fn of(storage: &'a dyn ReadAt, front: &Front, memory: u64) -> Result<Self, Cause> {
        let length = storage.length().doing("read")?;
        let mut problems = Vec::new();
        let mut records = Records { storage, id: Id::default(), end: length };
        records.id = match front.id().map_or_else(|| Restorer::id_of(storage), |id| Ok(Some(id)))? {
            Some(id) => id,
            None if !front.is_foreign() => records.id,
            None => return Err(Cause::NotAnArchive),
        };
        let expected = front.newest().map_or(front::LENGTH, |slot| slot.end);
        if length < expected {
            problems.push(cut_short(length, expected).into());
        }
        let parts = [
            ("the header", front.header.is_some()),
            ("commit slot 0", front.slots[0].is_some()),
            ("commit slot 1", front.slots[1].is_some()),
        ];
        problems.extend(
            parts
                .iter()
                .filter(|(_, is_whole)| !is_whole && length >= front::LENGTH)
                .map(|(part, _)| Problem::structural(format!("{part} has changed"))),
        );
        if front.has_both_slots() {
            records.end = length.min(expected);
        }
        let mut scan = Scan {
            records,
            problems,
            catalogue: CatalogueBuilder::new(LIST.of(memory)),
            frames: Sorter::new(LIST.of(memory)),
            items: ItemSorter::new(LIST.of(memory)),
            manifests: Vec::new(),
            damaged: 0,
            last_commit: None,
            announced: Vec::new(),
        };
        scan.run()?;
        Ok(Self {
            records,
            problems: scan.problems,
            catalogue: scan.catalogue.finish()?,
            frames: scan.frames.finish()?.into(),
            items: scan.items.finish()?,
            manifests: scan.manifests,
            damaged: scan.damaged,
            last_commit: scan.last_commit,
        })
    }

    /// Returns whether no entry can be gone without a trace.
    ///
    /// Each entry is written twice, in its record and in its manifest, so one damaged record hides
    /// none. Several do not either, if every manifest that the index names has been met.
    pub fn has_met_all(&self, front: &Front) -> Result<bool, Cause> {
        let end = self.records.end;
        let is_uncut = match front.newest() {
            Some(slot) if front.has_both_slots() => end == slot.end,
            slot => {
                slot.is_none_or(|slot| end >= slot.end)
                    && (self.last_commit.is_some() || end == front::LENGTH)
            }
        };
        Ok(is_uncut
            && (self.damaged <= 1 || self.has_met_every_manifest().unless_damaged()? == Some(true)))
    }

    fn has_met_every_manifest(&self) -> Result<bool, Cause> {
        let Some(last_commit) = self.last_commit else { return Ok(false) };
        let mut has_met_all = true;
        for run in Commit::read(&self.records, last_commit)?.runs {
            run.for_each_item(&self.records, |item| {
                has_met_all &= self.manifests.binary_search(&item.manifest).is_ok();
                Ok(())
            })?;
        }
        Ok(has_met_all)
    }
}

impl Scan<'_> {
    /// Goes from record to record. Where no header stands, it searches for the next one.
    fn run(&mut self) -> Result<(), Cause> {
        let records = self.records;
        let mut offset = front::LENGTH;
        while offset < records.end {
            let header = records.header(offset)?.map_or_else(
                || records.search(offset, |at| records.header(at)),
                |header| Ok(Some(header)),
            )?;
            let start = header.map_or(records.end, |header| header.offset);
            if start > offset || header.is_some_and(|it| it.kind < record::FIRST_OPTIONAL) {
                self.last_commit = None;
            }
            if start > offset {
                self.damaged += if records.is_one_record(offset, start)? { 1 } else { 2 };
                self.problems.push(Problem::structural(format!(
                    "bytes {offset} to {start} are no valid record"
                )));
            }
            let Some(header) = header else { break };
            let is_taken =
                records.body(&header)?.map_or(Ok(false), |body| self.take(&header, &body))?;
            if !is_taken || header.end() > records.end {
                self.damaged += 1;
                self.problems.push(record::damaged(header.kind, header.offset).into());
            } else if header.kind == record::COMMIT {
                self.last_commit = Some(header.offset);
            } else if !(record::ENTRY..=record::COMMIT).contains(&header.kind)
                && header.kind < record::FIRST_OPTIONAL
            {
                return Err(Cause::Unsupported(format!("record kind {}", header.kind)));
            }
            offset = header.end();
        }
        self.believe_records()
    }

    /// Takes note of one record. Returns false if its body makes no sense.
    fn take(&mut self, header: &Header, body: &[u8]) -> Result<bool, Cause> {
        match header.kind {
            record::ENTRY => {
                let Ok(record) = EntryRecord::decode(header, body) else { return Ok(false) };
                self.frames.push(&place_key(record.frame), &record.frame)?;
                self.announced.push(Announced::Entry(record.into()));
            }
            record::REMOVAL => {
                let Ok(removal) = Removal::decode(body) else { return Ok(false) };
                self.announced.push(Announced::Removal(removal));
            }
            record::MANIFEST => {
                let Some(manifest) = Manifest::decode(body)? else { return Ok(false) };
                self.take_manifest(header.offset, manifest)?;
            }
            _ => {}
        }
        if self.announced.len() >= MAX_ANNOUNCED && !self.problems.is_empty() {
            self.believe_records()?;
        }
        Ok(true)
    }

    fn take_manifest(&mut self, offset: u64, manifest: Manifest) -> Result<(), Cause> {
        let mut entries = manifest.entries.iter();
        let mut removals = manifest.removed.iter();
        let is_next = |announced: &Announced| match announced {
            Announced::Entry(record) => {
                entries.next().is_some_and(|it| EntryRecord::of(it) == **record)
            }
            Announced::Removal(removal) => removals.next() == Some(removal),
        };
        if self.announced.len() == manifest.changes() && self.announced.iter().all(is_next) {
            self.announced.clear();
        } else if self.problems.is_empty() {
            let cause = format!("the manifest at byte {offset} differs from its records");
            self.problems.push(Problem::structural(cause));
        }
        self.believe_records()?;
        self.manifests.push(offset);
        manifest.items(offset).try_for_each(|item| self.items.push(item))?;
        self.catalogue.apply(manifest)
    }

    /// Applies what the records have said, for want of a manifest that says the same.
    fn believe_records(&mut self) -> Result<(), Cause> {
        for announced in self.announced.drain(..) {
            match announced {
                Announced::Entry(record) => self.catalogue.insert(Listed::InRecord(*record))?,
                Announced::Removal(removal) => self.catalogue.remove(&removal)?,
            }
        }
        Ok(())
    }
}

impl From<Cause> for Problem {
    fn from(cause: Cause) -> Self {
        match cause {
            Cause::Damaged(cause) => Self::structural(cause),
            other => Self::structural(other.to_string()),
        }
    }
}
