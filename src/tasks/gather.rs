//! Finding the files that some paths stand for.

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
    /// Where paths and names start.
    pub base: PathBuf,
    pub paths: Vec<PathBuf>,
    /// Whether a program has listed the paths, so that `exclude` holds for what is above them too.
    pub is_listed: bool,
    /// Whether `-` may stand for standard input.
    pub has_stdin: bool,
    pub exclude: Vec<String>,
    /// For the only path.
    pub name: Option<Name>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sort {
    /// Met on a walk, where no link is followed.
    File,
    NamedFile,
    /// A directory, or a link that was met on a walk.
    Special,
    /// A pipe or a device that was named.
    Stream,
    StandardInput,
}

pub struct Wanted {
    pub path: PathBuf,
    /// The path from the directory that `-C` names.
    pub relative: PathBuf,
    pub name: Name,
    pub(super) sort: Sort,
    pub found: Metadata,
    /// Whether another path leads to the same file, which must then stay until both are read.
    pub is_shared: bool,
}

impl Wanted {
    pub fn is_regular(&self) -> bool {
        matches!(self.sort, Sort::File | Sort::NamedFile)
    }

    pub fn size(&self) -> u64 {
        if self.found.is_file() { self.found.len() } else { 0 }
    }
}

struct Gatherer<'a> {
    sources: &'a Sources,
    archive: Option<(u64, u64)>,
    exclude: Patterns,
    wanted: Vec<Wanted>,
    places: FxHashMap<Name, usize>,
    report: &'a dyn Report,
}

impl Sources {
    /// An error is a mistake in the request.
    pub fn gather(&self, archive: &Path, report: &dyn Report) -> Result<Vec<Wanted>, String> {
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
        let roots = Vec::from_iter(
            paths
                .iter()
                .filter(|_| !exclude.is_empty())
                .map(|path| base.join(path))
                .filter(|it| it.is_dir()),
        );
        let roots = Vec::from_iter([&base].into_iter().chain(&roots).map(PathBuf::as_path));
        let mut gatherer = Gatherer {
            sources: self,
            archive: archive.metadata().map(|found| fs::identity(&found)).ok(),
            exclude: Patterns::new(&roots, exclude).map_err(|error| error.to_string())?,
            wanted: Vec::new(),
            places: FxHashMap::default(),
            report,
        };
        for given in paths {
            if is_stdin(given) { gatherer.take_stdin() } else { gatherer.take_named(given) }
        }
        let mut wanted = gatherer.wanted;
        let mut mentions = FxHashMap::<_, usize>::default();
        wanted.iter().for_each(|it| *mentions.entry(fs::identity(&it.found)).or_default() += 1);
        wanted.iter_mut().for_each(|it| it.is_shared = mentions[&fs::identity(&it.found)] > 1);
        Ok(wanted)
    }
}

pub(super) fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

impl Gatherer<'_> {
    fn take_stdin(&mut self) {
        let path = Path::new("standard input");
        match standard_input().and_then(|file| file.metadata()).doing("read") {
            Ok(found) => self.take(path.into(), path.into(), Sort::StandardInput, found),
            Err(cause) => self.report.fail(cause.at(path)),
        }
    }

    fn take_named(&mut self, given: &Path) {
        let root = self.sources.base.join(given);
        let is_excluded =
            |path: &Path| self.exclude.matches(path.strip_prefix(".").unwrap_or(path));
        match root.metadata().doing("read") {
            _ if given.ancestors().any(is_excluded) && self.sources.is_listed => {}
            _ if is_excluded(given) => {}
            Err(cause) => match root.symlink_metadata() {
                // `find` lists a link that leads nowhere, and a walk would store it as a link too.
                Ok(link) if self.sources.is_listed && link.is_symlink() => {
                    self.take(root, given.into(), Sort::Special, link)
                }
                _ => self.report.fail(cause.at(&root)),
            },
            Ok(found) if found.is_dir() => {
                // Nothing is stored about `.` or `/`, which have no name.
                if Name::for_path(given).is_ok() {
                    self.take(root.clone(), given.into(), Sort::Special, found);
                }
                self.walk(given, &root);
            }
            Ok(found) => {
                let sort = if found.is_file() { Sort::NamedFile } else { Sort::Stream };
                self.take(root, given.into(), sort, found);
            }
        }
    }

    fn walk(&mut self, given: &Path, root: &Path) {
        let mut walk = walkdir::WalkDir::new(root).min_depth(1).sort_by_file_name().into_iter();
        while let Some(step) = walk.next() {
            let path = step
                .as_ref()
                .map_or_else(|error| error.path().unwrap_or(root), |it| it.path())
                .to_owned();
            let inside = path.strip_prefix(root).unwrap_or(&path);
            let relative = given.join(inside);
            let is_excluded = self.exclude.matches(inside)
                || self.exclude.matches(relative.strip_prefix(".").unwrap_or(&relative));
            match step.and_then(|step| step.metadata()) {
                Ok(found) if is_excluded && found.is_dir() => walk.skip_current_dir(),
                _ if is_excluded => {}
                Ok(found) if found.is_file() => self.take(path, relative, Sort::File, found),
                Ok(found) if found.is_dir() || found.is_symlink() => {
                    self.take(path, relative, Sort::Special, found)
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

    fn take(&mut self, path: PathBuf, relative: PathBuf, sort: Sort, found: Metadata) {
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
        let new = Wanted { path, relative, name, sort, found, is_shared: false };
        let Some(first) = self.places.get(&new.name).map(|&place| &mut self.wanted[place]) else {
            self.places.insert(new.name.clone(), self.wanted.len());
            return self.wanted.push(new);
        };
        let identity = |it: &Wanted| it.path.metadata().map(|found| fs::identity(&found)).ok();
        let is_same = fs::identity(&first.found) == fs::identity(&new.found)
            || identity(first).is_some_and(|it| Some(it) == identity(&new));
        if is_same && first.found.is_symlink() {
            // A link that is both met and named is read.
            *first = new;
        } else if !(is_same || (first.found.is_dir() && new.found.is_dir())) {
            let advice =
                format!("another file has the name `{}`; add both from above, with -C", new.name);
            self.report.fail(Cause::refusal("add", advice).at(&new.path));
        }
    }
}
