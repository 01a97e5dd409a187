//! Finding and reading the file of names for a diagram, for the commands, Python and the browser.
//!
//! The names of `NAME` are in the file or the entry `NAME.names` beside it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::Limits;
use crate::archive::{Archive, ArchiveError, Entry};
use crate::query::Names;

const SUFFIX: &str = ".names";

/// The content of a file of names.
pub struct NamesFile {
    /// What messages call the file.
    pub shown: String,
    pub bytes: Vec<u8>,
    /// Why it may not be the right file for the diagram.
    pub warning: Option<String>,
}

impl NamesFile {
    /// Reads a file that the user has named. An error names the file.
    pub fn read(path: &Path, limits: &Limits) -> io::Result<Self> {
        let shown = path.display().to_string();
        let mut bytes = Vec::new();
        let max_length = crate::budget::commands::NAMES_FILE.of(limits.memory);
        let read = File::open(path).and_then(|it| it.take(max_length + 1).read_to_end(&mut bytes));
        match read {
            Ok(length) if length as u64 <= max_length => Ok(Self { shown, bytes, warning: None }),
            Ok(_) => Err(io::Error::other(format!(
                "{shown}: a file of names may take a quarter of the budget; raise --memory"
            ))),
            Err(error) => {
                Err(io::Error::new(error.kind(), format!("{shown}: cannot read: {error}")))
            }
        }
    }

    /// Reads the names beside a diagram's file, if there are any.
    pub fn beside_file(diagram: &Path, limits: &Limits) -> io::Result<Option<Self>> {
        let mut path = diagram.as_os_str().to_owned();
        path.push(SUFFIX);
        let path = Path::new(&path);
        if path.is_file() { Self::read(path, limits).map(Some) } else { Ok(None) }
    }

    /// Reads the names beside an entry, if there are any.
    ///
    /// The latest version of a diagram gets the latest names. An older version gets the names with
    /// its own version number, if the two have had equally many versions, or else those that were
    /// current for as long as it was. If there are none, it gets the latest with a warning.
    pub fn beside_entry(archive: &Archive, diagram: &Entry) -> Result<Option<Self>, ArchiveError> {
        let name = [diagram.name().as_bytes(), SUFFIX.as_bytes()].concat();
        let Some(mut entry) = archive.find(&name, None)? else { return Ok(None) };
        let mut warning = None;
        if entry.version > 1
            && let Some(latest) = archive.find(diagram.name().as_bytes(), None)?
            && latest.version != diagram.version
        {
            let mut versions = archive.versions(&name)?;
            let in_step =
                |it: &Entry| latest.version == entry.version && it.version == diagram.version;
            let place = match versions.iter().position(in_step) {
                None => current_throughout(&versions, diagram, &archive.versions(diagram.name())?),
                place => place,
            };
            match place {
                Some(place) => entry = versions.swap_remove(place),
                None => {
                    warning = Some(format!(
                        "it has several versions, and the latest may not fit version {} of the \
                        diagram; choose the names with --names",
                        diagram.version
                    ));
                }
            }
        }
        Ok(Some(Self { shown: entry.name().to_string(), bytes: archive.read(&entry)?, warning }))
    }

    /// Adds its names to those of a diagram. An error names the file and the place in it.
    pub fn apply(&self, names: Names) -> Result<Names, String> {
        names.with_file(&self.bytes).map_err(|error| format!("{}: {error}", self.shown))
    }
}

/// Returns the place among `names` of the version that was current from when `diagram` was added
/// until the next of `diagrams` was. Names that came in between could belong to either diagram.
fn current_throughout(names: &[Entry], diagram: &Entry, diagrams: &[Entry]) -> Option<usize> {
    let start = diagram.metadata.date();
    let end = diagrams.iter().find(|it| it.version > diagram.version)?.metadata.date();
    let place = names.iter().rposition(|it| it.metadata.date() < end)?;
    (start < end && names[place].metadata.date() <= start).then_some(place)
}
