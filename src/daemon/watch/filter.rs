//! Which files the daemon takes, as far as their names tell.

use std::ffi::OsStr;
use std::path::Path;

use crate::archive::fs::Patterns;

/// A file with one of these extensions is taken for a diagram without a look at its content.
const EXTENSIONS: [&str; 6] = ["bdd", "dddmp", "zdd", "add", "mtbdd", "ldd"];
/// Editors and download tools give these endings to files that are not finished.
const TEMPORARY_ENDINGS: [&str; 10] =
    ["~", "#", ".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", ".lock"];

/// Chooses files by their paths below the watched directory.
pub struct Filter {
    all: bool,
    include: Patterns,
    exclude: Patterns,
}

impl Filter {
    /// Compiles the patterns for the files below `directory`. With `all`, every file is taken that
    /// is not ignored.
    ///
    /// # Errors
    ///
    /// Returns a message if a pattern is invalid, or points outside `directory`.
    pub fn new(
        directory: &Path,
        all: bool,
        include: &[String],
        exclude: &[String],
    ) -> Result<Self, String> {
        let include = Patterns::new(&[directory], include)?;
        let exclude = Patterns::new(&[directory], exclude)?;
        Ok(Self { all, include, exclude })
    }

    /// Returns whether a file, or a directory with all below it, is left alone.
    pub fn ignores(&self, relative: &Path) -> bool {
        relative
            .file_name()
            .is_some_and(|name| is_temporary(name) || self.exclude.matches(relative))
    }

    /// Returns whether a file is taken whatever its content.
    pub fn takes(&self, relative: &Path) -> bool {
        self.all || has_known_extension(relative) || self.include.matches(relative)
    }
}

fn has_known_extension(path: &Path) -> bool {
    let is_known =
        |extension: &OsStr| EXTENSIONS.iter().any(|it| extension.eq_ignore_ascii_case(it));
    path.extension().is_some_and(is_known)
}

/// Returns whether a stored file is a diagram that is cut short or malformed. An empty file counts
/// only if it has the name of a diagram, since jobs also leave empty files as markers.
pub(super) fn is_broken(relative: &Path, content: &crate::archive::Content) -> bool {
    content.is_broken() || (content.size == 0 && has_known_extension(relative))
}

/// Returns whether the name is hidden, or ends as that of an unfinished file does.
fn is_temporary(name: &OsStr) -> bool {
    let name = name.as_encoded_bytes();
    name.starts_with(b".")
        || TEMPORARY_ENDINGS.iter().any(|ending| name.ends_with(ending.as_bytes()))
}
