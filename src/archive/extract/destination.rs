//! Writing files, directories and links.
//!
//! Each step down is taken from an open directory without following links, so neither a link that
//! is there already nor one that appears meanwhile leads outside.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::fs::File;
use std::io::ErrorKind;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard};

use rustc_hash::FxHashMap;
use rustix::fs::{AtFlags, Mode, Timespec, Timestamps, UTIME_OMIT};
use rustix::io::Errno;

use super::obstacle::{Prospect, Site};
use super::syncing::Syncing;
use crate::archive::fs::{Directory, Temporary, access};
use crate::archive::{ArchiveError, At, Cause, Doing, Entry, FileType, Metadata, Name};
use crate::lock::LockExt;

const OWNER_BITS: u32 = 0o700;
const SETGID: u32 = 0o2000;

/// A directory that entries are being restored into.
pub struct Destination<'a> {
    site: &'a Site,
    root: Directory,
    /// The root, and the directories above it that have gained a name.
    above: Vec<PathBuf>,
    stored_directories: FxHashMap<&'a Name, &'a Metadata>,
    syncing: Syncing,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The directories that were entered, and whether each is to get its stored mode and time.
    entered: BTreeMap<Name, bool>,
    /// By device and inode, what has been written.
    written: FxHashMap<(u64, u64), Name>,
    /// Each is given once, however many files it concerns.
    warnings: BTreeSet<String>,
}

impl<'a> Destination<'a> {
    /// Makes the site's directory if need be. `above` are stored directories that `entries` may
    /// lie in.
    pub fn open(
        site: &'a Site,
        above: &'a [Entry],
        entries: &'a [Entry],
    ) -> Result<Self, ArchiveError> {
        let missing =
            site.path.ancestors().take_while(|path| !Path::new(".").join(path).exists()).count();
        std::fs::create_dir_all(&site.path).doing("create").at(&site.path)?;
        let directories = above.iter().chain(entries).filter(|entry| entry.is_directory());
        Ok(Self {
            site,
            root: Directory::open(&site.path).doing("open").at(&site.path)?,
            above: site.path.ancestors().take(missing + 1).map(Path::to_owned).collect(),
            stored_directories: directories.map(|entry| (entry.name(), &entry.metadata)).collect(),
            syncing: Syncing::of(entries.len()),
            state: Mutex::default(),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock_ignoring_poison()
    }

    /// For a regular file, `fill` writes a temporary one, which gets its name only if that succeeds.
    pub fn restore<E: From<ArchiveError>>(
        &self,
        entry: &Entry,
        fill: impl FnOnce(&File) -> Result<(), E>,
    ) -> Result<(), E> {
        let (name, path) = (entry.name(), &self.site.path_of(entry.name()));
        let parent = name
            .ancestors()
            .try_fold(self.root.clone(), |parent, it| self.enter(&parent, it))
            .at(path)?;
        if entry.is_directory() {
            return Ok(self.enter(&parent, name.clone()).map(drop).at(path)?);
        }
        let prospect = self.judge(&parent, name).at(path)?;
        let temporary = if let FileType::Symlink(target) = &entry.file_type {
            self.make_link(&parent, target, &entry.metadata).at(path)?
        } else {
            let (temporary, file) = Temporary::file(&parent, "", 0o600).doing("create").at(path)?;
            fill(&file)?;
            self.set_time_and_mode(&file, &entry.metadata, entry.metadata.mode & 0o777).at(path)?;
            self.syncing.file(&file, prospect != Prospect::Create).doing("sync").at(path)?;
            temporary
        };
        Ok(self.publish(&parent, temporary, name).at(path)?)
    }

    /// As [`Site::judge`], and nothing that was just written counts as replaceable.
    fn judge(&self, parent: &Directory, name: &Name) -> Result<Prospect, Cause> {
        self.check_no_meeting(&self.state(), parent, name)?;
        self.site.judge(parent, last_part(name), false)
    }

    /// File systems differ in which names they take for one, so this asks for the file itself.
    fn check_no_meeting(
        &self,
        state: &State,
        parent: &Directory,
        name: &Name,
    ) -> Result<(), Cause> {
        match identity(parent, name)?.and_then(|found| state.written.get(&found)) {
            Some(other) if other != name => Err(meeting(name, other)),
            _ => Ok(()),
        }
    }

    fn publish(&self, parent: &Directory, temporary: Temporary, name: &Name) -> Result<(), Cause> {
        // Held until the new file is noted, so that no other thread replaces it unawares.
        let mut state = self.state();
        self.check_no_meeting(&state, parent, name)?;
        let prospect = self.site.judge(parent, last_part(name), false)?;
        if prospect == Prospect::Replace(rustix::fs::FileType::Directory) {
            rustix::fs::unlinkat(parent, last_part(name), AtFlags::REMOVEDIR).doing("replace")?;
        }
        match temporary.rename(last_part(name), prospect != Prospect::Create) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Err(Cause::Exists),
            outcome => outcome.doing("create")?,
        }
        state.written.extend(identity(parent, name)?.map(|found| (found, name.clone())));
        Ok(())
    }

    fn make_link(
        &self,
        parent: &Directory,
        target: &Path,
        metadata: &Metadata,
    ) -> Result<Temporary, Cause> {
        let temporary = Temporary::symlink(parent, target).doing("create the link")?;
        let times = Timestamps {
            last_access: Timespec { tv_sec: 0, tv_nsec: UTIME_OMIT },
            last_modification: Timespec {
                tv_sec: metadata.mtime,
                tv_nsec: metadata.mtime_nanos as _,
            },
        };
        let set =
            rustix::fs::utimensat(parent, temporary.name(), &times, AtFlags::SYMLINK_NOFOLLOW);
        self.state()
            .warnings
            .extend(access::unless_refused("set the time", set.map_err(Into::into))?);
        Ok(temporary)
    }

    /// Opens a directory, and makes it first if need be.
    fn enter(&self, parent: &Directory, name: Name) -> Result<Directory, Cause> {
        let (mut state, part) = (self.state(), last_part(&name));
        if state.entered.contains_key(&name) {
            drop(state);
            return parent.child(part).doing("enter its directory");
        }
        self.check_no_meeting(&state, parent, &name)?;
        let (stored, prospect) =
            (self.stored_directories.get(&name), self.site.judge(parent, part, true)?);
        if let Prospect::Replace(_) = prospect {
            parent.unlink(part).doing("replace")?;
        }
        // Until it is filled it is open to us, and never to more people than it will be.
        let mode = stored.map_or(0o777, |stored| stored.mode & 0o777 | OWNER_BITS);
        match (prospect != Prospect::Enter)
            .then(|| rustix::fs::mkdirat(parent, part, Mode::from_raw_mode(mode as _)))
        {
            None | Some(Err(Errno::EXIST)) => {}
            Some(outcome) => outcome.doing("create its directory")?,
        }
        let directory = parent.child(part).doing("enter its directory")?;
        let is_ours = stored.is_some() && (prospect != Prospect::Enter || self.site.replace);
        if is_ours
            && prospect == Prospect::Enter
            && let Ok(file) = directory.as_file()
        {
            let kept = file.metadata().doing("enter its directory")?.mode() & (mode | 0o7000);
            state.warnings.extend(access::set_mode(&file, kept | OWNER_BITS)?);
        }
        state.written.extend(identity(parent, &name)?.map(|found| (found, name.clone())));
        state.entered.insert(name, is_ours);
        Ok(directory)
    }

    fn set_time_and_mode(&self, file: &File, metadata: &Metadata, mode: u32) -> Result<(), Cause> {
        let time = access::unless_refused("set the time", file.set_modified(metadata.modified()))?;
        let mode = access::set_mode(file, mode)?;
        self.state().warnings.extend(time.into_iter().chain(mode));
        Ok(())
    }

    /// Gives the directories their modes and times, and makes it all outlast a crash. Returns
    /// warnings about what the file system would not keep.
    pub fn finish(self) -> Result<BTreeSet<String>, ArchiveError> {
        let entered = std::mem::take(&mut self.state().entered);
        let mut outcome = Ok(());
        // The innermost first, since a directory's mode may bar the way into it.
        for (name, is_ours) in entered.iter().rev() {
            outcome = outcome.and(self.close(name, *is_ours).at(&self.site.path_of(name)));
        }
        for path in &self.above {
            let synced =
                Directory::open(path).and_then(|directory| self.syncing.directory(&directory));
            outcome = outcome.and(synced.doing("sync").at(path));
        }
        let warnings = std::mem::take(&mut self.state().warnings);
        outcome.and(self.syncing.finish().doing("sync").at(&self.site.path)).map(|()| warnings)
    }

    fn close(&self, name: &Name, is_ours: bool) -> Result<(), Cause> {
        let mut parts = name.as_path().iter();
        let directory =
            parts.try_fold(self.root.clone(), |parent, part| parent.child(part)).doing("open")?;
        if let Some(stored) = self.stored_directories.get(name).filter(|_| is_ours) {
            let file = directory.as_file().doing("open")?;
            // Inside a group's shared directory, new files must go on getting that group.
            let inherited = file.metadata().doing("open")?.mode() & SETGID;
            self.set_time_and_mode(&file, stored, stored.mode & 0o3777 | inherited)?;
        }
        self.syncing.directory(&directory).doing("sync")
    }
}

fn last_part(name: &Name) -> &OsStr {
    name.as_path().file_name().unwrap_or_default()
}

/// The device and inode of what has this name.
fn identity(parent: &Directory, name: &Name) -> Result<Option<(u64, u64)>, Cause> {
    let found = parent.look_up(last_part(name)).doing("create")?;
    Ok(found.map(|(_, stat)| (stat.st_dev as _, stat.st_ino as _)))
}

pub(super) fn meeting(name: &Name, other: &Name) -> Cause {
    let why = format!(
        "this file system takes `{name}` and `{other}` for one name; extract one of them elsewhere"
    );
    Cause::refusal("write", why)
}
