//! Finding what the arguments of `add` stand for.

use std::ffi::OsStr;
use std::fs::{File, Metadata};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use rustc_hash::FxHashMap;

use super::Args;
use crate::archive::files::{self, Patterns};
use crate::archive::{Cause, Doing, Name, storage};
use crate::cli::common::{Failure, Failures, Input, warn};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sort {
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
    pub sort: Sort,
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
    args: &'a Args,
    archive: Option<(u64, u64)>,
    exclude: Patterns,
    wanted: Vec<Wanted>,
    places: FxHashMap<Name, usize>,
    failures: &'a mut Failures,
}

fn usage(message: impl std::fmt::Display) -> Failure {
    Failure::with_status(Failure::USAGE, message)
}

pub fn gather(args: &Args, failures: &mut Failures) -> Result<Vec<Wanted>, Failure> {
    let mut paths = args.paths.clone();
    if let Some(list) = &args.files_from {
        if list == Path::new("-") && paths.contains(list) {
            return Err(usage("standard input cannot be both the list and a file"));
        }
        paths.extend(read_list(list, args.base())?);
    }
    // Without a name to give it, a file that is called `-` is still a file.
    let is_stdin = |path: &Path| {
        path == Path::new("-") && (args.name.is_some() || !args.base().join(path).exists())
    };
    match (&args.name, &paths[..]) {
        (Some(_), [only]) if is_stdin(only) || !args.base().join(only).is_dir() => {}
        (Some(_), _) => return Err(usage("--name is for one file, or for `-`")),
        (None, _) if paths.iter().any(|path| is_stdin(path)) => {
            return Err(usage("standard input needs a name; give --name NAME"));
        }
        (None, _) => {}
    }
    let base = Path::new(".").join(args.base());
    let roots = Vec::from_iter(
        paths
            .iter()
            .filter(|_| !args.exclude.is_empty())
            .map(|path| base.join(path))
            .filter(|it| it.is_dir()),
    );
    let roots = Vec::from_iter([&base].into_iter().chain(&roots).map(PathBuf::as_path));
    let mut gatherer = Gatherer {
        args,
        archive: args.archive.metadata().map(|found| storage::identity(&found)).ok(),
        exclude: Patterns::new(&roots, &args.exclude).map_err(usage)?,
        wanted: Vec::new(),
        places: FxHashMap::default(),
        failures,
    };
    for given in &paths {
        if is_stdin(given) { gatherer.take_stdin() } else { gatherer.take_named(given) }
    }
    let mut wanted = gatherer.wanted;
    let mut mentions = FxHashMap::<_, usize>::default();
    wanted.iter().for_each(|it| *mentions.entry(storage::identity(&it.found)).or_default() += 1);
    wanted.iter_mut().for_each(|it| it.is_shared = mentions[&storage::identity(&it.found)] > 1);
    Ok(wanted)
}

pub fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

/// One path to a line, or parted by zero bytes as `find -print0` writes them.
fn read_list(list: &Path, base: &Path) -> Result<Vec<PathBuf>, Failure> {
    let (mut input, mut bytes) = (Input::open(Some(list))?, Vec::new());
    input.read_up_to(u64::MAX, &mut bytes)?;
    if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") {
        return Err(Failure::of(input.name, "is UTF-16; save the list as UTF-8"));
    }
    let text = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes);
    let end = [0, b'\n', b'\r'].into_iter().find(|end| text.contains(end)).unwrap_or(0);
    let path = |line: &[u8]| PathBuf::from(OsStr::from_bytes(line));
    // A carriage return or a blank at the end is part of the name only if there is such a file.
    let as_meant = |line: &[u8]| match line.trim_ascii() {
        bare if bare != line && base.join(path(line)).symlink_metadata().is_err() => path(bare),
        _ => path(line),
    };
    Ok(text.split_str(&[end]).map(as_meant).filter(|path| *path != Path::new("")).collect())
}

impl Gatherer<'_> {
    fn take_stdin(&mut self) {
        let path = Path::new("standard input");
        match standard_input().and_then(|file| file.metadata()).doing("read") {
            Ok(found) => self.take(path.into(), path.into(), Sort::StandardInput, found),
            Err(cause) => self.failures.report(cause.at(path)),
        }
    }

    fn take_named(&mut self, given: &Path) {
        let root = self.args.base().join(given);
        let is_excluded =
            |path: &Path| self.exclude.matches(path.strip_prefix(".").unwrap_or(path));
        match root.metadata().doing("read") {
            _ if given.ancestors().any(is_excluded) && self.args.files_from.is_some() => {}
            _ if is_excluded(given) => {}
            Err(cause) => self.failures.report(cause.at(&root)),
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
                Ok(_) => warn(path.display(), "skipped: it is a pipe, a socket or a device"),
                Err(error) => {
                    let error = error.into_io_error().unwrap_or(io::ErrorKind::Other.into());
                    self.failures.report(Cause::Io("read", error).at(&path));
                }
            }
        }
    }

    fn take(&mut self, path: PathBuf, relative: PathBuf, sort: Sort, found: Metadata) {
        if Some(storage::identity(&found)) == self.archive
            || files::is_temporary_of("", path.file_name().unwrap_or_default())
        {
            let what = "it is the archive itself, or a temporary file of bddarc's";
            return warn(path.display(), format!("skipped: {what}"));
        }
        let name = match self.args.name.clone().map_or_else(|| Name::for_path(&relative), Ok) {
            Ok(name) => name,
            Err(error) => return self.failures.report(Cause::from(error).at(&path)),
        };
        let new = Wanted { path, relative, name, sort, found, is_shared: false };
        let Some(first) = self.places.get(&new.name).map(|&place| &mut self.wanted[place]) else {
            self.places.insert(new.name.clone(), self.wanted.len());
            return self.wanted.push(new);
        };
        let identity = |it: &Wanted| it.path.metadata().map(|found| storage::identity(&found)).ok();
        let is_same = storage::identity(&first.found) == storage::identity(&new.found)
            || identity(first).is_some_and(|it| Some(it) == identity(&new));
        if is_same && first.found.is_symlink() {
            // A link that is both met and named is read.
            *first = new;
        } else if !(is_same || (first.found.is_dir() && new.found.is_dir())) {
            let advice =
                format!("another file has the name `{}`; add both from above, with -C", new.name);
            self.failures.report(Failure::of(new.path.display(), advice));
        }
    }
}
