//! Which files the daemon takes, as far as their names tell.

use std::ffi::OsStr;
use std::path::Path;

use crate::archive::fs::Patterns;

const EXTENSIONS: [&str; 6] = ["bdd", "dddmp", "zdd", "add", "mtbdd", "ldd"];
const TEMPORARY_ENDINGS: [&str; 10] =
    ["~", "#", ".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", ".lock"];

pub struct Filter {
    all: bool,
    include: Patterns,
    exclude: Patterns,
}

impl Filter {
    pub fn new(
        directory: &Path,
        all: bool,
        include: &[String],
        exclude: &[String],
    ) -> Result<Self, String> {
        let (include, exclude) =
            (Patterns::new(&[directory], include)?, Patterns::new(&[directory], exclude)?);
        Ok(Self { all, include, exclude })
    }

    /// Whether a file, or a directory with all below it, is left alone.
    pub fn ignores(&self, relative: &Path) -> bool {
        relative
            .file_name()
            .is_some_and(|name| is_temporary(name) || self.exclude.matches(relative))
    }

    /// Whether a file is taken whatever its content.
    pub fn takes(&self, relative: &Path) -> bool {
        let is_known = |extension: &OsStr| {
            EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
        };
        self.all || relative.extension().is_some_and(is_known) || self.include.matches(relative)
    }
}

fn is_temporary(name: &OsStr) -> bool {
    let name = name.as_encoded_bytes();
    name.starts_with(b".")
        || TEMPORARY_ENDINGS.iter().any(|ending| name.ends_with(ending.as_bytes()))
}
