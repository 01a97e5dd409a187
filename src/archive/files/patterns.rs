//! Globs for a file's name, and for its path below a directory.

use std::path::{Path, absolute};

use globset::{Glob, GlobSet, GlobSetBuilder};

pub(crate) struct Patterns {
    names: GlobSet,
    paths: GlobSet,
}

impl Patterns {
    /// A glob's path may start at any of `roots`, or lead there. One that does neither is an error.
    pub fn new(roots: &[&Path], globs: &[String]) -> Result<Self, String> {
        let compile = |glob: &str| Glob::new(glob).map_err(|error| error.to_string());
        let (mut names, mut paths) = (GlobSetBuilder::new(), GlobSetBuilder::new());
        for glob in globs {
            names.add(compile(glob.trim_end_matches('/'))?);
            let mut readings =
                Vec::from_iter(roots.iter().flat_map(|root| below(root, Path::new(glob))));
            readings.sort();
            readings.dedup();
            if let ([], [root, ..]) = (&readings[..], roots) {
                return Err(format!("`{glob}` is nothing below {}", root.display()));
            }
            for reading in readings {
                paths.add(compile(&reading)?);
            }
        }
        let build = |set: GlobSetBuilder| set.build().map_err(|error| error.to_string());
        Ok(Self { names: build(names)?, paths: build(paths)? })
    }

    pub fn matches(&self, relative: &Path) -> bool {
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
