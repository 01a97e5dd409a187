//! Which files the daemon takes, as far as their names tell.

use std::ffi::OsStr;
use std::path::{Path, absolute};

use globset::{Glob, GlobSet, GlobSetBuilder};

const EXTENSIONS: [&str; 5] = ["bdd", "dddmp", "zdd", "add", "mtbdd"];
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
            (Patterns::new(directory, include)?, Patterns::new(directory, exclude)?);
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

/// Globs for a file's name, and for its path below the watched directory.
struct Patterns {
    names: GlobSet,
    paths: GlobSet,
}

impl Patterns {
    fn new(directory: &Path, globs: &[String]) -> Result<Self, String> {
        let compile = |glob: &str| Glob::new(glob).map_err(|error| error.to_string());
        let (mut names, mut paths) = (GlobSetBuilder::new(), GlobSetBuilder::new());
        for glob in globs {
            names.add(compile(glob.trim_end_matches('/'))?);
            let readings = below(directory, Path::new(glob));
            if readings.is_empty() {
                return Err(format!("`{glob}` is nothing below {}", directory.display()));
            }
            for reading in readings {
                paths.add(compile(&reading)?);
            }
        }
        let build = |set: GlobSetBuilder| set.build().map_err(|error| error.to_string());
        Ok(Self { names: build(names)?, paths: build(paths)? })
    }

    fn matches(&self, relative: &Path) -> bool {
        !self.paths.is_empty()
            && (self.paths.is_match(relative)
                || relative.file_name().is_some_and(|name| self.names.is_match(name)))
    }
}

/// What a glob may mean below `directory`: it starts there, or leads there as a shell completes it.
fn below(directory: &Path, glob: &Path) -> Vec<String> {
    let whole = absolute(glob).unwrap_or_default();
    let roots = [absolute(directory), directory.canonicalize()].into_iter().flatten();
    let through_root = roots.filter_map(|root| whole.strip_prefix(root).ok());
    through_root
        .chain([glob.strip_prefix(".").unwrap_or(glob)])
        .filter(|path| path.is_relative() && !path.starts_with("..") && *path != Path::new(""))
        .map(|path| path.components().as_path().display().to_string())
        .collect()
}

fn is_temporary(name: &OsStr) -> bool {
    let name = name.as_encoded_bytes();
    name.starts_with(b".")
        || TEMPORARY_ENDINGS.iter().any(|ending| name.ends_with(ending.as_bytes()))
}
