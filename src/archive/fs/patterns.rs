//! Globs for a file's name, and for its path below a directory.

use std::path::{Path, PathBuf, absolute};

use globset::{Glob, GlobSet, GlobSetBuilder};
use rustc_hash::FxHashSet;

/// A set of patterns, each of which may match a file's name or its path. Each matches as a glob and
/// also as it is spelt, so that `run [2]` matches the directory of that name.
pub struct Patterns {
    names: Matcher,
    paths: Matcher,
}

struct Matcher {
    globs: GlobSet,
    literals: FxHashSet<PathBuf>,
}

impl Matcher {
    fn new(patterns: &[String]) -> Result<Self, String> {
        let mut globs = GlobSetBuilder::new();
        for glob in patterns.iter().filter_map(|pattern| Glob::new(pattern).ok()) {
            globs.add(glob);
        }
        Ok(Self {
            globs: globs.build().map_err(|error| error.to_string())?,
            literals: patterns.iter().map(PathBuf::from).collect(),
        })
    }

    fn matches(&self, path: &Path) -> bool {
        self.literals.contains(path) || self.globs.is_match(path)
    }
}

impl Patterns {
    /// Compiles patterns for the files below `roots`. A pattern may be relative to any of the
    /// roots, or be a path that leads through one.
    ///
    /// # Errors
    ///
    /// Returns a message if a pattern points outside every root, or if it is neither a valid glob
    /// nor the name of anything below them.
    pub fn new(roots: &[&Path], patterns: &[String]) -> Result<Self, String> {
        let (mut names, mut paths) = (Vec::new(), Vec::new());
        for pattern in patterns {
            let name = pattern.trim_end_matches('/');
            let relative_forms =
                Vec::from_iter(roots.iter().flat_map(|root| below(root, Path::new(pattern))));
            if relative_forms.is_empty()
                && let Some(root) = roots.first()
            {
                return Err(format!("`{pattern}` is nothing below {}", root.display()));
            }
            if let Err(error) = Glob::new(name)
                && !roots.iter().any(|root| has_any(root, &relative_forms))
            {
                return Err(error.to_string());
            }
            names.push(name.to_owned());
            paths.extend(relative_forms);
        }
        paths.sort();
        paths.dedup();
        Ok(Self { names: Matcher::new(&names)?, paths: Matcher::new(&paths)? })
    }

    /// Compiles patterns for the names of entries. One that is no valid glob matches as it is spelt.
    ///
    /// # Errors
    ///
    /// Returns a message if the patterns are too large to compile.
    pub fn for_names(patterns: &[String]) -> Result<Self, String> {
        let bare = |it: &String| it.trim_start_matches("./").trim_matches('/').to_owned();
        let patterns = Vec::from_iter(patterns.iter().map(bare));
        Ok(Self { names: Matcher::new(&patterns)?, paths: Matcher::new(&patterns)? })
    }

    /// Returns whether any pattern matches this path, or its last part.
    pub fn matches(&self, relative: &Path) -> bool {
        !self.paths.literals.is_empty()
            && (self.paths.matches(relative)
                || relative.file_name().is_some_and(|name| self.names.matches(name.as_ref())))
    }
}

/// Returns whether the path of something below `root` ends with one of `endings`.
fn has_any(root: &Path, endings: &[String]) -> bool {
    let mut found = walkdir::WalkDir::new(root).into_iter().flatten();
    found.any(|found| endings.iter().any(|ending| found.path().ends_with(ending)))
}

/// Returns each way to read `glob` as a path relative to `directory`. It may be relative already,
/// or lead through `directory`, as it does when a shell has completed it.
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
