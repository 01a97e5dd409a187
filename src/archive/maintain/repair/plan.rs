//! Working out a repair in an overlay, without changing the archive.

use std::sync::Arc;

use super::{Problem, other_copy};
use crate::archive::bytes::{Overlay, ReadAt, WriteAt, ZeroFillBadSectors};
use crate::archive::container::front::{self, Front};
use crate::archive::container::record::Records;
use crate::archive::container::{Snapshot, walk};
use crate::archive::parity::{Pinned, Restorer};
use crate::archive::{Cause, Doing, Name};

/// A report names at most this many entries, and as many faults.
const MAX_NAMED: usize = 1000;

/// An archive before and after a repair that has not been written yet.
pub(in crate::archive) struct RepairPlan {
    file: Arc<ZeroFillBadSectors<Arc<dyn ReadAt>>>,
    /// The archive as it is.
    pub before: Arc<Pinned>,
    /// The archive as the repair would leave it.
    pub after: Arc<Overlay>,
}

/// What a check of the repaired archive has found.
#[derive(Default)]
pub(in crate::archive) struct Findings {
    /// The entries whose records or frames were mended.
    pub entries: Vec<(Name, u64)>,
    /// What is still wrong.
    pub problems: Vec<Problem>,
}

impl RepairPlan {
    /// Works out all that the archive's own parity can mend.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read, or is of a later release.
    pub fn new(storage: Arc<dyn ReadAt>, restorer: Restorer) -> Result<Self, Cause> {
        let file = Arc::new(ZeroFillBadSectors::new(storage));
        let before = Arc::new(Pinned::new(file.clone())?);
        let after = Arc::new(Overlay::new(before.clone()).doing("read")?);
        restorer.run(&*after)?;
        Ok(Self { file, before, after })
    }

    /// Works out all that the parity and the copy `other` can mend together.
    ///
    /// # Errors
    ///
    /// Fails as [`new`](Self::new) does. It also fails if either file is no archive, or if each has
    /// had commits of its own.
    pub fn with_copy(
        storage: Arc<dyn ReadAt>,
        other: &Arc<Overlay>,
        restorer: Restorer,
    ) -> Result<Self, Cause> {
        let ours = Restorer::id_of(&*storage)?;
        let theirs = Restorer::id_of(&**other)?;
        let id = theirs.ok_or(Cause::refusal("use the other copy", "it is no archive"))?;
        if ours.is_some_and(|ours| ours != id) {
            // With another id, the copy has other offsets and checksums, and only its frames can
            // help.
            let plan = Self::new(storage, restorer)?;
            other_copy::take_frames(&plan.after, other)?;
            // With fewer damaged shards, the parity may now mend the rest.
            restorer.run(&*plan.after)?;
            return Ok(plan);
        }
        if ours.is_none()
            && Front::read(&*storage)?.is_foreign()
            && !other_copy::may_have_been(&*storage, &**other)?
        {
            return Err(Cause::NotAnArchive);
        }
        let restorer = Restorer { other: Some(&**other), ..restorer };
        let plan = Self::new(storage, restorer)?;
        if other_copy::take_everything(&*plan.after, other, id)?
            || other_copy::take_records(&*plan.after, &**other, id)?
        {
            restorer.run(&*plan.after)?;
        }
        Ok(plan)
    }

    /// Returns the ranges that the disk could not read.
    pub fn unreadable(&self) -> Vec<std::ops::Range<u64>> {
        self.file.unreadable()
    }

    /// Checks every checksum of the repaired archive. If it is whole, the unreadable sectors are
    /// added to what the repair will write.
    ///
    /// # Errors
    ///
    /// Fails if the file cannot be read, is no archive, or is of a later release.
    pub fn examine(&self) -> Result<Findings, Cause> {
        let storage = &*self.after;
        let mut findings = Findings::default();
        let front = Front::read(storage)?;
        let length = storage.length().doing("read")?;
        let id = Restorer::id_of(storage)?;
        match Snapshot::open(self.after.clone()) {
            Err(_) if id.is_none() && front.is_foreign() => return Err(Cause::NotAnArchive),
            Err(cause @ Cause::Damaged(_)) => findings.problems.push(cause.into()),
            Err(cause) => return Err(cause),
            Ok(_) if front.is_whole() => {}
            Ok(_) => findings.problems.push(Problem::structural("a commit slot has changed")),
        }
        let end = front.newest().filter(|_| front.has_both_slots()).map_or(length, |it| it.end);
        let records = Records { storage, id: id.unwrap_or_default(), end: end.min(length) };
        let written = storage.written();
        for step in walk::from(records, front::LENGTH) {
            let walk::Step { range, entry_record: entry, is_whole } = step?;
            let (name, version) = entry.map(|entry| (entry.metadata.name, entry.version)).unzip();
            if !is_whole && findings.problems.len() < MAX_NAMED {
                let cause = format!("bytes {} to {} are damaged", range.start, range.end);
                findings.problems.push(Problem { name, version, cause });
            } else if written.overlaps(&range) && findings.entries.len() < MAX_NAMED {
                findings.entries.extend(name.zip(version));
            }
        }
        // An unreadable sector reads as zeros. If it should hold zeros, nothing has corrected it,
        // but it must be written all the same to become readable again.
        if findings.problems.is_empty() {
            for sector in self.unreadable() {
                let bytes = storage
                    .read_at(sector.start, (sector.end - sector.start) as usize)
                    .doing("mend")?;
                storage.write_at(sector.start, &bytes).doing("mend")?;
            }
        }
        Ok(findings)
    }
}
