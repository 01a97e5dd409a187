//! Finding the files to add, from the paths that the user has given.

/// A regular file that was found in a directory. It is opened without following a link.
use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;

use super::Report;
use crate::archive::fs::{self, Patterns};
use crate::archive::{Cause, Doing, Name};
use crate::escape::EscapedPath;

/// What is to be added.
#[derive(Default)]
pub struct Sources {
    /// The directory that the paths and the names are relative to.
    pub base: PathBuf,
    /// The files and directories, as the user gave them.
    pub paths: Vec<PathBuf>,
    /// Whether a program such as `find` has listed the paths. A path is then also left out if
    /// `exclude` matches a directory above it.
    pub is_listed: bool,
    /// Whether `-` may stand for standard input.
    pub has_stdin: bool,
    /// The patterns of what is left out.
    pub exclude: Vec<String>,
    /// The name to store a single file under, instead of its path.
    pub name: Option<Name>,
}

/// How a source is opened and read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum SourceKind {
    /// Met on a walk, where no link is followed.
    File,
    /// A regular file that the user has named. A link to it is followed.
    NamedFile,
    /// A directory, or a link that is stored as a link.
    Special,
    /// A pipe or a device that the user has named.
    Stream,
    StandardInput,
}

/// One file, directory or link that is to be added.
pub struct SourceFile {
    pub path: PathBuf,
    /// The path from the directory that `-C` names.
    pub relative: PathBuf,
    pub name: Name,
    pub(super) kind: SourceKind,
    /// The file's metadata at the time that it was found.
    pub found: Metadata,
    /// Whether another path leads to the same file, which must then stay until both are read.
    pub is_shared: bool,
}

impl SourceFile {
    /// Returns whether this is a regular file, and not a stream, a directory or a link.
    pub fn is_regular(&self) -> bool {
        matches!(self.kind, SourceKind::File | SourceKind::NamedFile)
    }

    /// Returns the number of bytes to read, or 0 if that is not known in advance.
    pub fn size(&self) -> u64 {
        if self.found.is_file() { self.found.len() } else { 0 }
    }
}

struct Gatherer<'a> {
    sources: &'a Sources,
    /// The device and the inode of the archive, which must not be added to itself.
    archive: Option<(u64, u64)>,
    exclude: Patterns,
    wanted: Vec<SourceFile>,
    index_of_name: FxHashMap<Name, usize>,
    report: &'a dyn Report,
}

impl Sources {
    /// Returns all that is to be added to `archive`, with each name once. A file that cannot be
    /// read or named is passed to `report`, and the others go on.
    ///
    /// # Errors
    ///
    /// Returns a message if the request itself is wrong: a pattern is invalid, a name is given for
    /// anything but one file, or standard input has no name.
    pub fn gather(&self, archive: &Path, report: &dyn Report) -> Result<Vec<SourceFile>, String> {
        let Self { base, paths, exclude, name, .. } = self;
        // Without a name to give it, a file that is called `-` is still a file.
        let is_stdin = |path: &Path| {
            self.has_stdin
                && path == Path::new("-")
                && (name.is_some() || !base.join(path).exists())
        };
        match (name, &paths[..]) {
            (Some(_), [only]) if is_stdin(only) || !base.join(only).is_dir() => {}
            (Some(_), _) => return Err("--name is for one file, or for `-`".into()),
            (None, _) if paths.iter().any(|path| is_stdin(path)) => {
                return Err("standard input needs a name; give --name NAME".into());
            }
            (None, _) => {}
        }
        let base = Path::new(".").join(base);
        // A pattern may be relative to the base, or to any directory that was named.
        let mut roots = vec![base.clone()];
        if !exclude.is_empty() {
            roots.extend(paths.iter().map(|path| base.join(path)).filter(|path| path.is_dir()));
        }
        let roots = Vec::from_iter(roots.iter().map(PathBuf::as_path));
        let mut gatherer = Gatherer {
            sources: self,
            archive: archive.metadata().map(|found| fs::identity(&found)).ok(),
            exclude: Patterns::new(&roots, exclude)?,
            wanted: Vec::new(),
            index_of_name: FxHashMap::default(),
            report,
        };
        for given in paths {
            if is_stdin(given) { gatherer.take_stdin() } else { gatherer.take_named(given) }
        }
        let mut wanted = gatherer.wanted;
        let mut mentions = FxHashMap::<_, usize>::default();
        for file in &wanted {
            *mentions.entry(fs::identity(&file.found)).or_default() += 1;
        }
        for file in &mut wanted {
            file.is_shared = mentions[&fs::identity(&file.found)] > 1;
        }
        Ok(wanted)
    }
}

/// Returns a second descriptor of standard input, as a file.
pub(super) fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

impl Gatherer<'_> {
    fn take_stdin(&mut self) {
        let path = Path::new("standard input");
        match standard_input().and_then(|file| file.metadata()).doing("read") {
            Ok(found) => self.take(path.into(), path.into(), SourceKind::StandardInput, found),
            Err(cause) => self.report.fail(cause.at(path)),
        }
    }

    /// Takes a path that the user has given, and all below it if it is a directory.
    fn take_named(&mut self, given: &Path) {
        let root = self.sources.base.join(given);
        let is_excluded =
            |path: &Path| self.exclude.matches(path.strip_prefix(".").unwrap_or(path));
        if is_excluded(given) || (self.sources.is_listed && given.ancestors().any(is_excluded)) {
            return;
        }
        match root.metadata().doing("read") {
            Err(cause) => match root.symlink_metadata() {
                // `find` lists a link that leads nowhere, and a walk would store it as a link too.
                Ok(link) if self.sources.is_listed && link.is_symlink() => {
                    self.take(root, given.into(), SourceKind::Special, link)
                }
                _ => self.report.fail(cause.at(&root)),
            },
            Ok(found) if found.is_dir() => {
                // Nothing is stored about `.` or `/`, which have no name.
                if Name::for_path(given).is_ok() {
                    self.take(root.clone(), given.into(), SourceKind::Special, found);
                }
                self.walk(given, &root);
            }
            Ok(found) => {
                let kind = if found.is_file() { SourceKind::NamedFile } else { SourceKind::Stream };
                self.take(root, given.into(), kind, found);
            }
        }
    }

    /// Takes all below the directory `root`, which the user has named as `given`.
    fn walk(&mut self, given: &Path, root: &Path) {
        let mut walk = walkdir::WalkDir::new(root).min_depth(1).sort_by_file_name().into_iter();
        while let Some(step) = walk.next() {
            let path = match &step {
                Ok(found) => found.path().to_owned(),
                Err(error) => error.path().unwrap_or(root).to_owned(),
            };
            let inside = path.strip_prefix(root).unwrap_or(&path);
            let relative = given.join(inside);
            let is_excluded = self.exclude.matches(inside)
                || self.exclude.matches(relative.strip_prefix(".").unwrap_or(&relative));
            match step.and_then(|step| step.metadata()) {
                Ok(found) if is_excluded && found.is_dir() => walk.skip_current_dir(),
                _ if is_excluded => {}
                Ok(found) if found.is_file() => self.take(path, relative, SourceKind::File, found),
                Ok(found) if found.is_dir() || found.is_symlink() => {
                    self.take(path, relative, SourceKind::Special, found)
                }
                Ok(_) => self
                    .report
                    .warn(&path.escaped(), &"skipped: it is a pipe, a socket or a device"),
                Err(error) => {
                    let error = error.into_io_error().unwrap_or(io::ErrorKind::Other.into());
                    self.report.fail(Cause::Io("read", error).at(&path));
                }
            }
        }
    }

    /// Adds one source to the list, unless it belongs to bddarc or its name is taken already.
    fn take(&mut self, path: PathBuf, relative: PathBuf, kind: SourceKind, found: Metadata) {
        if Some(fs::identity(&found)) == self.archive
            || fs::is_temporary_of("", path.file_name().unwrap_or_default())
        {
            let what = "it is the archive itself, or a temporary file of bddarc's";
            return self.report.warn(&path.escaped(), &format!("skipped: {what}"));
        }
        let name = match self.sources.name.clone().map_or_else(|| Name::for_path(&relative), Ok) {
            Ok(name) => name,
            Err(error) => return self.report.fail(Cause::from(error).at(&path)),
        };
        let new = SourceFile { path, relative, name, kind, found, is_shared: false };
        let Some(first) = self.index_of_name.get(&new.name).map(|&index| &mut self.wanted[index])
        else {
            self.index_of_name.insert(new.name.clone(), self.wanted.len());
            return self.wanted.push(new);
        };
        let identity = |it: &SourceFile| it.path.metadata().map(|found| fs::identity(&found)).ok();
        let is_same = fs::identity(&first.found) == fs::identity(&new.found)
            || identity(first).is_some_and(|it| Some(it) == identity(&new));
        if is_same && first.found.is_symlink() {
            // The link was found in a directory and also named by the user. Naming it wins, so it
            // is followed.
            *first = new;
        } else if !(is_same || (first.found.is_dir() && new.found.is_dir())) {
            let advice =
                format!("another file has the name `{}`; add both from above, with -C", new.name);
            self.report.fail(Cause::refusal("add", advice).at(&new.path));
        }
    }
}
