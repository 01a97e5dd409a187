//! Finding names that differ only in case, and that the file system would take for one name.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::Path;

use rustc_hash::FxHashMap;

use super::ExtractTarget;
use crate::archive::fs::{Directory, Temporary};
use crate::archive::{Entry, Name};

/// Returns one item for each of `entries`. If the entry or a directory above it collides with an
/// earlier name, the item holds the colliding name and then the earlier one.
///
/// Unless `may_write` is set, an empty file system that ignores case may go undetected.
pub(super) fn collisions(
    target_directory: &ExtractTarget,
    entries: &[Entry],
    may_write: bool,
) -> Vec<Option<(Name, Name)>> {
    let mut first_spellings = FxHashMap::<Vec<u8>, Name>::default();
    let mut ignores_case_in = FxHashMap::default();
    let mut collision_of = |name: Name| {
        let first = first_spellings.entry(folded(name.as_bytes())).or_insert_with(|| name.clone());
        let parent = name.as_path().parent()?;
        // If the parents differ in spelling, it is they that collide or not.
        if *first == name || first.as_path().parent() != Some(parent) {
            return None;
        }
        let ask = || ignores_case(&target_directory.path.join(parent), may_write).unwrap_or(false);
        let collides = *ignores_case_in.entry(parent.to_owned()).or_insert_with(ask);
        collides.then(|| (name, first.clone()))
    };
    let mut collisions = Vec::with_capacity(entries.len());
    for entry in entries {
        let mut names = entry.name().ancestors().chain([entry.name().clone()]);
        collisions.push(names.find_map(&mut collision_of));
    }
    collisions
}

/// Returns the name in upper case. If it is not UTF-8, only its ASCII letters change.
fn folded(name: &[u8]) -> Vec<u8> {
    str::from_utf8(name)
        .map_or_else(|_| name.to_ascii_uppercase(), |name| name.to_uppercase().into())
}

/// Returns whether a directory at `path` ignores case, or would once it is made.
///
/// It takes the nearest directory that exists, since new ones inherit this property, and looks up
/// one of the names there in another case. If no name has a letter, it tries the directories above
/// on the same device.
fn ignores_case(path: &Path, may_write: bool) -> io::Result<bool> {
    let nearest = path.ancestors().find(|path| path.is_dir()).unwrap_or(Path::new("."));
    let nearest = nearest.canonicalize()?;
    let directory = Directory::open(&nearest)?;
    // This file makes sure that the directory has a name with letters.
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
