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

use super::obstacle::{ExtractAction, ExtractTarget};
use super::syncing::Syncer;
use crate::archive::fs::{Directory, Temporary, access};
use crate::archive::{ArchiveError, At, Cause, Doing, Entry, FileType, Metadata, Name};
use crate::lock::LockExt;

const OWNER_BITS: u32 = 0o700;
const SETGID: u32 = 0o2000;

/// A directory that entries are being restored into.
pub struct Destination<'a> {
    target_directory: &'a ExtractTarget,
    root: Directory,
    /// The root, and each directory above it that has gained a name. They are synced at the end.
    above: Vec<PathBuf>,
    /// The metadata that the archive has for each directory.
    stored_directories: FxHashMap<&'a Name, &'a Metadata>,
    syncer: Syncer,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The directories that were entered, and whether each is to get its stored mode and time.
    entered: BTreeMap<Name, bool>,
    /// The name of each file or directory that has been restored, by its device and inode.
    written: FxHashMap<(u64, u64), Name>,
    /// This is a set, so that a warning is given once however many files it concerns.
    warnings: BTreeSet<String>,
}

impl<'a> Destination<'a> {
    /// Opens the target's directory in order to restore `entries`, and creates it if need be. `above`
    /// are stored directories that were not chosen themselves, but that entries may lie in.
    ///
    /// # Errors
    ///
    /// Fails if the directory cannot be created or opened.
    pub fn open(
        target_directory: &'a ExtractTarget,
        above: &'a [Entry],
        entries: &'a [Entry],
    ) -> Result<Self, ArchiveError> {
        let missing = target_directory
            .path
            .ancestors()
            .take_while(|path| !Path::new(".").join(path).exists())
            .count();
        std::fs::create_dir_all(&target_directory.path)
            .doing("create")
            .at(&target_directory.path)?;
        let directories = above.iter().chain(entries).filter(|entry| entry.is_directory());
        Ok(Self {
            target_directory,
            root: Directory::open(&target_directory.path)
                .doing("open")
                .at(&target_directory.path)?,
            above: target_directory
                .path
                .ancestors()
                .take(missing + 1)
                .map(Path::to_owned)
                .collect(),
            stored_directories: directories.map(|entry| (entry.name(), &entry.metadata)).collect(),
            syncer: Syncer::for_entries(entries.len()),
            state: Mutex::default(),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock_ignoring_poison()
    }

    /// Restores one entry, and creates the directories on the way to it. For a regular file, `fill`
    /// writes the bytes to a temporary file, which gets its name only if that succeeds.
    ///
    /// # Errors
    ///
    /// Fails if something that may not be replaced is in the way, if `fill` fails, or if the system
    /// refuses a step. No partial file is left behind.
    pub fn restore<E: From<ArchiveError>>(
        &self,
        entry: &Entry,
        fill: impl FnOnce(&File) -> Result<(), E>,
    ) -> Result<(), E> {
        let name = entry.name();
        let path = &self.target_directory.path_of(name);
        let mut parent = self.root.clone();
        for ancestor in name.ancestors() {
            parent = self.enter(&parent, ancestor).at(path)?;
        }
        if entry.is_directory() {
            self.enter(&parent, name.clone()).at(path)?;
            return Ok(());
        }
        // This early check avoids decoding a file in vain. `publish` checks again.
        let prospect = self.action_for(&parent, name).at(path)?;
        let temporary = if let FileType::Symlink(target) = &entry.file_type {
            self.make_link(&parent, target, &entry.metadata).at(path)?
        } else {
            let (temporary, file) = Temporary::file(&parent, "", 0o600).doing("create").at(path)?;
            fill(&file)?;
            self.set_time_and_mode(&file, &entry.metadata, entry.metadata.mode & 0o777).at(path)?;
            self.syncer.file(&file, prospect != ExtractAction::Create).doing("sync").at(path)?;
            temporary
        };
        Ok(self.publish(&parent, temporary, name).at(path)?)
    }

    /// Does what [`ExtractTarget::action_for`] does, and also refuses to replace what this extraction has
    /// written.
    fn action_for(&self, parent: &Directory, name: &Name) -> Result<ExtractAction, Cause> {
        self.check_no_collision(&self.state(), parent, name)?;
        self.target_directory.action_for(parent, last_part(name), false)
    }

    /// Fails if `name` leads to something that was restored under another name. File systems differ
    /// in which names they treat as equal, so this compares inodes and not names.
    fn check_no_collision(
        &self,
        state: &State,
        parent: &Directory,
        name: &Name,
    ) -> Result<(), Cause> {
        match identity(parent, name)?.and_then(|found| state.written.get(&found)) {
            Some(other) if other != name => Err(collision(name, other)),
            _ => Ok(()),
        }
    }

    /// Gives the temporary file or link its real name.
    fn publish(&self, parent: &Directory, temporary: Temporary, name: &Name) -> Result<(), Cause> {
        // The lock is held until the new file is noted, so that no other thread replaces it
        // unawares.
        let mut state = self.state();
        self.check_no_collision(&state, parent, name)?;
        let prospect = self.target_directory.action_for(parent, last_part(name), false)?;
        if prospect == ExtractAction::Replace(rustix::fs::FileType::Directory) {
            rustix::fs::unlinkat(parent, last_part(name), AtFlags::REMOVEDIR).doing("replace")?;
        }
        match temporary.rename(last_part(name), prospect != ExtractAction::Create) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => return Err(Cause::Exists),
            outcome => outcome.doing("create")?,
        }
        if let Some(identity) = identity(parent, name)? {
            state.written.insert(identity, name.clone());
        }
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
        let mut state = self.state();
        let part = last_part(&name);
        if state.entered.contains_key(&name) {
            drop(state);
            return parent.child(part).doing("enter its directory");
        }
        self.check_no_collision(&state, parent, &name)?;
        let stored = self.stored_directories.get(&name);
        let prospect = self.target_directory.action_for(parent, part, true)?;
        if let ExtractAction::Replace(_) = prospect {
            parent.unlink(part).doing("replace")?;
        }
        // The owner has full access until the directory is filled. Others never have more than they
        // will have in the end.
        let mode = stored.map_or(0o777, |stored| stored.mode & 0o777 | OWNER_BITS);
        if prospect != ExtractAction::Enter {
            match rustix::fs::mkdirat(parent, part, Mode::from_raw_mode(mode as _)) {
                // Another process has just made it.
                Err(Errno::EXIST) => {}
                outcome => outcome.doing("create its directory")?,
            }
        }
        let directory = parent.child(part).doing("enter its directory")?;
        // A directory that was there before keeps its own mode and time, unless replacing is
        // allowed.
        let gets_metadata =
            stored.is_some() && (prospect != ExtractAction::Enter || self.target_directory.replace);
        if gets_metadata
            && prospect == ExtractAction::Enter
            && let Ok(file) = directory.as_file()
        {
            // It loses the rights that the stored mode lacks now, before any file is put in it.
            let kept = file.metadata().doing("enter its directory")?.mode() & (mode | 0o7000);
            state.warnings.extend(access::set_mode(&file, kept | OWNER_BITS)?);
        }
        if let Some(identity) = identity(parent, &name)? {
            state.written.insert(identity, name.clone());
        }
        state.entered.insert(name, gets_metadata);
        Ok(directory)
    }

    fn set_time_and_mode(&self, file: &File, metadata: &Metadata, mode: u32) -> Result<(), Cause> {
        let time = access::unless_refused("set the time", file.set_modified(metadata.modified()))?;
        let mode = access::set_mode(file, mode)?;
        self.state().warnings.extend(time.into_iter().chain(mode));
        Ok(())
    }

    /// Gives the directories their modes and times, and syncs all that was restored. Returns
    /// warnings about what the file system would not keep.
    ///
    /// # Errors
    ///
    /// Returns the first failure to set metadata or to sync, after it has tried all directories.
    pub fn finish(self) -> Result<BTreeSet<String>, ArchiveError> {
        let entered = std::mem::take(&mut self.state().entered);
        let mut outcome = Ok(());
        // The innermost come first, since a directory's mode may bar the way into it.
        for (name, gets_metadata) in entered.iter().rev() {
            outcome = outcome.and(
                self.finish_directory(name, *gets_metadata)
                    .at(&self.target_directory.path_of(name)),
            );
        }
        for path in &self.above {
            let synced =
                Directory::open(path).and_then(|directory| self.syncer.directory(&directory));
            outcome = outcome.and(synced.doing("sync").at(path));
        }
        let warnings = std::mem::take(&mut self.state().warnings);
        outcome
            .and(self.syncer.finish().doing("sync").at(&self.target_directory.path))
            .map(|()| warnings)
    }

    fn finish_directory(&self, name: &Name, gets_metadata: bool) -> Result<(), Cause> {
        let mut directory = self.root.clone();
        for part in name.as_path() {
            directory = directory.child(part).doing("open")?;
        }
        if gets_metadata && let Some(stored) = self.stored_directories.get(name) {
            let file = directory.as_file().doing("open")?;
            // Inside a group's shared directory, new files must go on getting that group.
            let inherited = file.metadata().doing("open")?.mode() & SETGID;
            self.set_time_and_mode(&file, stored, stored.mode & 0o3777 | inherited)?;
        }
        self.syncer.directory(&directory).doing("sync")
    }
}

fn last_part(name: &Name) -> &OsStr {
    name.as_path().file_name().unwrap_or_default()
}

/// Returns the device and the inode of what has this name, if anything does.
fn identity(parent: &Directory, name: &Name) -> Result<Option<(u64, u64)>, Cause> {
    let found = parent.look_up(last_part(name)).doing("create")?;
    Ok(found.map(|(_, stat)| (stat.st_dev as _, stat.st_ino as _)))
}

/// Returns the error for two names that the file system treats as equal.
pub(super) fn collision(name: &Name, other: &Name) -> Cause {
    let why = format!(
        "this file system takes `{name}` and `{other}` for one name; extract one of them elsewhere"
    );
    Cause::refusal("write", why)
}
