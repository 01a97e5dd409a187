//! A repair that is made beside the archive, and changes nothing in it.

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

pub(in crate::archive) struct RepairPlan {
    file: Arc<ZeroFillBadSectors<Arc<dyn ReadAt>>>,
    /// The archive as it is.
    pub before: Arc<Pinned>,
    /// As the repair would leave it.
    pub after: Arc<Overlay>,
}

#[derive(Default)]
pub(in crate::archive) struct Findings {
    /// The entries whose records or frames were mended.
    pub entries: Vec<(Name, u64)>,
    /// What is still wrong.
    pub problems: Vec<Problem>,
}

impl RepairPlan {
    pub fn new(storage: Arc<dyn ReadAt>, restorer: Restorer) -> Result<Self, Cause> {
        let file = Arc::new(ZeroFillBadSectors::new(storage));
        let before = Arc::new(Pinned::new(file.clone())?);
        let after = Arc::new(Overlay::new(before.clone()).doing("read")?);
        restorer.run(&*after)?;
        Ok(Self { file, before, after })
    }

    /// Also takes what it can from another copy.
    pub fn with_copy(
        storage: Arc<dyn ReadAt>,
        other: &Arc<Overlay>,
        restorer: Restorer,
    ) -> Result<Self, Cause> {
        let (ours, theirs) = (Restorer::id_of(&*storage)?, Restorer::id_of(&**other)?);
        let id = theirs.ok_or(Cause::refusal("use the other copy", "it is no archive"))?;
        if ours.is_some_and(|ours| ours != id) {
            let plan = Self::new(storage, restorer)?;
            other_copy::take_frames(&plan.after, other)?;
            return restorer.run(&*plan.after).map(|()| plan);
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

    pub fn unreadable(&self) -> Vec<std::ops::Range<u64>> {
        self.file.unreadable()
    }

    /// Checks every checksum of the result.
    pub fn examine(&self) -> Result<Findings, Cause> {
        let (storage, mut findings) = (&*self.after, Findings::default());
        let (front, length) = (Front::read(storage)?, storage.length().doing("read")?);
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
            let walk::Step { range, stub, is_whole } = step?;
            let (name, version) = stub.map(|stub| (stub.metadata.name, stub.version)).unzip();
            if !is_whole && findings.problems.len() < MAX_NAMED {
                let cause = format!("bytes {} to {} are damaged", range.start, range.end);
                findings.problems.push(Problem { name, version, cause });
            } else if written.overlaps(&range) && findings.entries.len() < MAX_NAMED {
                findings.entries.extend(name.zip(version));
            }
        }
        // A sector that reads as zeros and should hold zeros must be written too.
        for sector in self.unreadable().into_iter().filter(|_| findings.problems.is_empty()) {
            let bytes = storage.read_at(sector.start, (sector.end - sector.start) as usize);
            bytes.and_then(|bytes| storage.write_at(sector.start, &bytes)).doing("mend")?;
        }
        Ok(findings)
    }
}
