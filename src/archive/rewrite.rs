//! Filling a new archive.

use std::io::Read;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::container::catalogue::Retired;
use super::container::removal::Removal;
use super::container::{Snapshot, Transaction};
use super::parity::{MOST_PARITY, Wish};
use super::storage::Disk;
use super::transplant::Bed;
use super::{Cause, Content, Entry, Name};
use crate::frame::{FrameError, FrameId};

/// Makes one commit of what `work` adds. No name will be given a `retired` version again.
pub(super) fn fill(
    empty: Arc<dyn Disk>,
    parity: u8,
    retired: Retired,
    work: impl FnOnce(&mut Filler) -> Result<(), Cause>,
) -> Result<(), Cause> {
    let base = Snapshot::open(empty.clone())?;
    let wish = Wish { percent: Some(parity.min(MOST_PARITY)), is_deferred: false };
    let mut filler = Filler {
        transaction: super::writer::begin(&*empty, &base, wish, &Default::default())?,
        placed: FxHashMap::default(),
        frames: FxHashSet::default(),
        latest: FxHashMap::default(),
    };
    work(&mut filler)?;
    for (name, version) in retired {
        match filler.latest.get(&name) {
            None => filler.transaction.remove(Removal::up_to(name, version))?,
            Some(&(latest, _)) if latest < version => {
                filler.transaction.remove(Removal::only(name, version))?
            }
            Some(_) => {}
        }
    }
    filler.transaction.commit()
}

/// Adds entries with the versions that they have. Those of a name must come in rising order.
pub(super) struct Filler<'a> {
    transaction: Transaction<'a>,
    placed: FxHashMap<[u8; 32], Content>,
    frames: FxHashSet<FrameId>,
    /// Each name's last version, and whether that is a regular file.
    latest: FxHashMap<Name, (u64, bool)>,
}

impl Bed for Filler<'_> {
    fn add(&mut self, entry: Entry, frame: &mut dyn Read) -> Result<(), Cause> {
        let before = self.latest.insert(entry.name().clone(), (entry.version, entry.is_file()));
        if !entry.is_file() {
            return self
                .transaction
                .put_special(&entry, before.is_some_and(|(_, is_file)| is_file));
        }
        if let Some(content) = self.placed.get(&entry.content.sha256) {
            return self.transaction.put(Entry { content: content.clone(), ..entry });
        }
        let (entry, summary) = self.transaction.put_frame(entry, frame)?;
        if summary.base.is_some_and(|base| !self.frames.contains(&base)) {
            return Err(Cause::Entry(entry.name().clone(), FrameError::CheckFailed));
        }
        self.frames.insert(summary.id);
        self.placed.insert(entry.content.sha256, entry.content);
        Ok(())
    }
}
