//! Which files the daemon takes, as far as their names tell.

use std::ffi::OsStr;
use std::path::Path;

use globset::{Glob, GlobSet, GlobSetBuilder};

const EXTENSIONS: [&str; 5] = ["bdd", "dddmp", "zdd", "add", "mtbdd"];
const TEMPORARY_ENDINGS: [&str; 10] =
    ["~", "#", ".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", ".lock"];

pub struct Filter {
    all: bool,
    include: GlobSet,
    exclude: GlobSet,
}

impl Filter {
    pub fn new(all: bool, include: &[String], exclude: &[String]) -> Result<Self, globset::Error> {
        let compile = |globs: &[String]| {
            let mut set = GlobSetBuilder::new();
            globs.iter().try_for_each(|glob| {
                Glob::new(glob.trim_end_matches('/')).map(|glob| _ = set.add(glob))
            })?;
            set.build()
        };
        Ok(Self { all, include: compile(include)?, exclude: compile(exclude)? })
    }

    /// Whether a file, or a directory with all below it, is left alone.
    pub fn ignores(&self, relative: &Path) -> bool {
        relative
            .file_name()
            .is_some_and(|name| is_temporary(name) || matches(&self.exclude, relative))
    }

    /// Whether a file is taken whatever its content.
    pub fn takes(&self, relative: &Path) -> bool {
        let is_known = |extension: &OsStr| {
            EXTENSIONS.iter().any(|known| extension.eq_ignore_ascii_case(known))
        };
        self.all || relative.extension().is_some_and(is_known) || matches(&self.include, relative)
    }
}

fn matches(globs: &GlobSet, relative: &Path) -> bool {
    !globs.is_empty()
        && (globs.is_match(relative)
            || relative.file_name().is_some_and(|name| globs.is_match(name)))
}

fn is_temporary(name: &OsStr) -> bool {
    let name = name.as_encoded_bytes();
    name.starts_with(b".")
        || TEMPORARY_ENDINGS.iter().any(|ending| name.ends_with(ending.as_bytes()))
}
