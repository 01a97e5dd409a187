//! Filling a new archive with entries that keep their version numbers.

use std::io::Read;
use std::sync::Arc;

use super::transfer::Destination;
use crate::archive::bytes::WriteAt;
use crate::archive::container::Snapshot;
use crate::archive::container::removal::Removal;
use crate::archive::write::appender::{Appender, WriteOptions};
use crate::archive::{Cause, Entry, Name};
use crate::budget::archive::MAP;
use crate::external::{List, Map, record_by_fields};

/// Names, each with the highest version that it has had. Those numbers must not be given again.
pub(in crate::archive) type LastVersions = List<(Name, u64)>;

/// Makes one commit of what `work` adds. Where it does not add a name's last version, a removal
/// of that version records that the number is taken.
pub(in crate::archive) fn fill(
    empty: Arc<dyn WriteAt>,
    options: WriteOptions,
    last_versions: &LastVersions,
    work: impl FnOnce(&mut Filler) -> Result<(), Cause>,
) -> Result<(), Cause> {
    let archive = Snapshot::open(empty.clone())?;
    let mut filler = Filler {
        appender: Appender::begin(&*empty, &archive, options, &Default::default())?,
        latest: Map::new(MAP.of(options.memory())),
    };
    work(&mut filler)?;
    for last_version in last_versions.iter() {
        let (name, version) = last_version?;
        match filler.latest.get(name.as_bytes())? {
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
    latest: Map<LatestVersion>,
}

struct LatestVersion {
    version: u64,
    is_file: bool,
}
record_by_fields!(LatestVersion { version, is_file });

impl Destination for Filler<'_> {
    fn add(&mut self, entry: Entry, frame: Option<&mut dyn Read>) -> Result<(), Cause> {
        let latest = LatestVersion { version: entry.version, is_file: entry.is_file() };
        let previous = self.latest.insert(entry.name().as_bytes(), &latest)?;
        self.appender.put_copy(entry, frame, previous.is_some_and(|it| it.is_file)).map(drop)
    }
}
