//! Names that a file system which ignores case would take for one.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::Site;
use crate::archive::fs::{Directory, Temporary};
use crate::archive::{Entry, Name};

/// For each of `entries`, the name that it or a directory above it would meet, and that one's own.
/// Unless `may_write` is set, an empty file system may go undetected.
pub(super) fn meetings(
    site: &Site,
    entries: &[Entry],
    may_write: bool,
) -> Vec<Option<(Name, Name)>> {
    let mut first_spellings = FxHashMap::<Vec<u8>, Name>::default();
    let mut verdicts = FxHashMap::default();
    let mut meets = |name: Name| {
        let first = first_spellings.entry(folded(name.as_bytes())).or_insert_with(|| name.clone());
        let parent = name
            .as_path()
            .parent()
            .filter(|&it| *first != name && Some(it) == first.as_path().parent())?;
        let ask = || ignores_case(&site.path.join(parent), may_write).unwrap_or(false);
        verdicts.entry(parent.to_owned()).or_insert_with(ask).then(|| (name, first.clone()))
    };
    let each =
        |entry: &Entry| entry.name().ancestors().chain([entry.name().clone()]).find_map(&mut meets);
    entries.iter().map(each).collect()
}

fn folded(name: &[u8]) -> Vec<u8> {
    str::from_utf8(name)
        .map_or_else(|_| name.to_ascii_uppercase(), |name| name.to_uppercase().into())
}

/// Asks the nearest directory that exists, since new ones take after it.
fn ignores_case(path: &Path, may_write: bool) -> io::Result<bool> {
    let nearest = path.ancestors().find(|path| path.is_dir()).unwrap_or(Path::new("."));
    let nearest = nearest.canonicalize()?;
    let directory = Directory::open(&nearest)?;
    let _probe = may_write.then(|| Temporary::file(&directory, "", 0o600));
    let device = |path: &Path| path.metadata().map(|it| crate::archive::fs::identity(&it).0).ok();
    for path in nearest.ancestors().take_while(|path| device(path) == device(&nearest)) {
        let directory = Directory::open(path)?;
        let names = directory.names()?;
        let respell = |name: &OsString| {
            [name.to_ascii_uppercase(), name.to_ascii_lowercase()]
                .into_iter()
                .find(|it| !names.contains(it))
        };
        if let Some(other_spelling) = names.iter().find_map(respell) {
            return Ok(directory.look_up(OsStr::new(&other_spelling))?.is_some());
        }
    }
    Ok(false)
}
