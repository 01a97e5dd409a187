//! Reading an archive from end to end without trusting its front or its index.

use std::collections::BTreeSet;

use super::Problem;
use crate::archive::bytes::ReadAt;
use crate::archive::container::catalogue::Catalogue;
use crate::archive::container::commit::Commit;
use crate::archive::container::entry_record::EntryRecord;
use crate::archive::container::front::{self, Front};
use crate::archive::container::index::Item;
use crate::archive::container::manifest::Manifest;
use crate::archive::container::record::{self, Header, Records};
use crate::archive::container::removal::Removal;
use crate::archive::container::{Id, cut_short};
use crate::archive::parity::Restorer;
use crate::archive::{Cause, Doing, Entry, UnlessDamaged};

/// An entry as its record or its manifest tells it.
pub(super) struct Listed {
    pub stub: EntryRecord,
    /// `None` if the manifest is lost.
    pub entry: Option<Entry>,
}

impl Listed {
    pub fn is_file(&self) -> bool {
        self.entry.as_ref().is_none_or(Entry::is_file)
    }
}

impl From<Entry> for Listed {
    fn from(entry: Entry) -> Self {
        Self { stub: EntryRecord::of(&entry), entry: Some(entry) }
    }
}

pub(super) struct Survey<'a> {
    pub records: Records<'a>,
    pub problems: Vec<Problem>,
    pub catalogue: Catalogue<Listed>,
    /// The offset and length of every frame, those of removed entries too.
    pub frames: BTreeSet<(u64, u64)>,
    /// What the index should hold.
    pub items: Vec<Item>,
    /// How many records are hurt. A stretch that may be more than one counts as two.
    hurt: usize,
    /// Where the last whole commit record starts, if the scan ends with one.
    last_commit: Option<u64>,
    /// What records have said since the last manifest, which should say the same.
    announced: (Vec<EntryRecord>, Vec<Removal>),
}

impl<'a> Survey<'a> {
    pub fn of(storage: &'a dyn ReadAt, front: &Front) -> Result<Self, Cause> {
        let (length, mut problems) = (storage.length().doing("read")?, Vec::new());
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
        let mut survey = Self {
            records,
            problems,
            catalogue: Catalogue::new(),
            frames: BTreeSet::new(),
            items: Vec::new(),
            hurt: 0,
            last_commit: None,
            announced: Default::default(),
        };
        survey.scan().map(|()| survey)
    }

    fn scan(&mut self) -> Result<(), Cause> {
        let (records, mut offset) = (self.records, front::LENGTH);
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
                self.hurt += if records.is_one_record(offset, start)? { 1 } else { 2 };
                self.problems.push(Problem::structural(format!(
                    "bytes {offset} to {start} are no valid record"
                )));
            }
            let Some(header) = header else { break };
            let is_taken =
                records.body(&header)?.map_or(Ok(false), |body| self.take(&header, &body))?;
            if !is_taken || header.end() > records.end {
                self.hurt += 1;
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
        Ok(())
    }

    /// Whether no entry can be gone without a trace. Each is told twice, by its record and by its
    /// manifest, so one hurt record hides none. Nor do more, if the index misses no manifest.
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
            && (self.hurt <= 1 || self.has_met_every_manifest().unless_damaged()? == Some(true)))
    }

    fn has_met_every_manifest(&self) -> Result<bool, Cause> {
        let (Some(last_commit), mut indexed) = (self.last_commit, Vec::new()) else {
            return Ok(false);
        };
        for run in Commit::read(&self.records, last_commit)?.runs {
            run.read_into(&self.records, &mut indexed)?;
        }
        let met: BTreeSet<u64> = self.items.iter().map(|item| item.manifest).collect();
        Ok(indexed.iter().all(|item| met.contains(&item.manifest)))
    }

    /// False if the body makes no sense.
    fn take(&mut self, header: &Header, body: &[u8]) -> Result<bool, Cause> {
        match header.kind {
            record::ENTRY => {
                let Ok(stub) = EntryRecord::decode(header, body) else { return Ok(false) };
                self.frames.insert(stub.frame);
                self.announced.0.push(stub.clone());
                let name = stub.metadata.name.clone();
                self.catalogue.insert(name, stub.version, Listed { stub, entry: None });
            }
            record::REMOVAL => {
                let Ok(removal) = Removal::decode(body) else { return Ok(false) };
                self.announced.1.push(removal.clone());
                self.catalogue.remove(removal);
            }
            record::MANIFEST => {
                let Some(manifest) = Manifest::decode(body)? else { return Ok(false) };
                let (stubs, removals) = std::mem::take(&mut self.announced);
                let agrees = manifest.entries.iter().map(EntryRecord::of).eq(stubs)
                    && manifest.removed == removals;
                if !agrees && self.problems.is_empty() {
                    self.problems.push(Problem::structural(format!(
                        "the manifest at byte {} differs from its records",
                        header.offset
                    )));
                }
                self.items.extend(manifest.items(header.offset));
                self.catalogue.apply(manifest);
            }
            _ => {}
        }
        Ok(true)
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
