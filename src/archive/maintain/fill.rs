//! Filling a new archive with entries that keep their version numbers.

use std::io::Read;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::transfer::Destination;
use crate::archive::bytes::WriteAt;
use crate::archive::container::Snapshot;
use crate::archive::container::catalogue::Retired;
use crate::archive::container::removal::Removal;
use crate::archive::write::appender::{Appender, WriteOptions};
use crate::archive::{Cause, Entry, Name};

/// Makes one commit of what `work` adds. No name will be given a `retired` version again.
pub(in crate::archive) fn fill(
    empty: Arc<dyn WriteAt>,
    options: WriteOptions,
    retired: Retired,
    work: impl FnOnce(&mut Filler) -> Result<(), Cause>,
) -> Result<(), Cause> {
    let archive = Snapshot::open(empty.clone())?;
    let mut filler = Filler {
        appender: Appender::begin(&*empty, &archive, options, &Default::default())?,
        latest: FxHashMap::default(),
    };
    work(&mut filler)?;
    for (name, version) in retired {
        match filler.latest.get(&name) {
            None => filler.appender.remove(Removal::up_to(name, version))?,
            Some(latest) if latest.version < version => {
                filler.appender.remove(Removal::only(name, version))?
            }
            Some(_) => {}
        }
    }
    filler.appender.commit()
}

/// Adds entries with the versions that they have. Those of a name must come in rising order.
pub(in crate::archive) struct Filler<'a> {
    appender: Appender<'a>,
    latest: FxHashMap<Name, LatestVersion>,
}

struct LatestVersion {
    version: u64,
    is_file: bool,
}

impl Destination for Filler<'_> {
    fn add(&mut self, entry: Entry, frame: Option<&mut dyn Read>) -> Result<(), Cause> {
        let latest = LatestVersion { version: entry.version, is_file: entry.is_file() };
        let previous = self.latest.insert(entry.name().clone(), latest);
        self.appender.put_copy(entry, frame, previous.is_some_and(|it| it.is_file)).map(drop)
    }
}
