//! What the daemon knows of each file: that it is dealt with, or when to try it next.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use rustc_hash::{FxHashMap, FxHashSet};

use super::events::Hints;
use super::filter;
use super::ingest::{Job, Verdict};
use crate::archive::fs::Stamp;
use crate::archive::internal::CommitToken;
use crate::archive::{Archive, ArchiveError, Entry, Name};
use crate::daemon::Settings;
use crate::format::Wrapper;

/// Files beyond these are left for a later scan.
const MAX_PENDING: usize = 100_000;
/// Longer than a tick of the clock that stamps files, so that a later write shows in the stamp.
const MIN_QUIET: Duration = Duration::from_millis(20);
const FIRST_RETRY: Duration = Duration::from_secs(1);

struct Pending {
    stamp: Stamp,
    /// Since when the file has had that stamp, as far as is known.
    quiet_since: Instant,
    /// `None` while a worker has it.
    due: Option<Instant>,
    first_seen: Instant,
    failures: u32,
    /// Whether it has been dealt with, and waits only to be read once more.
    is_recheck: bool,
    /// Whether a writer has closed it since a worker got it.
    is_doubted: bool,
}

/// For each file the hash of the stamp with which it was dealt with, if that can be trusted, and
/// whether the current full scan has met the file.
type Stamps = FxHashMap<PathBuf, (Option<u64>, bool)>;

pub(super) struct Ledger {
    settle: Duration,
    /// The state of the archive that `stored` is true of.
    followed: Option<CommitToken>,
    stored: Stamps,
    passed_over: Stamps,
    pending: FxHashMap<PathBuf, Pending>,
    /// The stored files for which the events since then have reported only new attributes.
    unwritten: FxHashSet<PathBuf>,
    queue: BTreeSet<(Instant, PathBuf)>,
    /// The last error of each pending file that has one.
    pub errors: BTreeMap<PathBuf, String>,
    /// The stored files that are cut short or malformed, and are still there.
    pub broken: BTreeSet<PathBuf>,
    /// Whether a file was left out for lack of room.
    pub overflowed: bool,
    /// The number of jobs handed out.
    pub serial: u64,
}

/// Returns the path of the file that an unwrapped entry came from.
fn wrapped(name: &Name, wrapper: Wrapper) -> PathBuf {
    let mut path = name.as_path().to_owned();
    path.as_mut_os_string().push(wrapper.suffix());
    path
}

impl Ledger {
    pub fn new(settle: Duration) -> Self {
        let (stored, passed_over, pending, queue, errors) = Default::default();
        Self {
            settle: settle.max(MIN_QUIET),
            followed: None,
            stored,
            passed_over,
            pending,
            unwritten: FxHashSet::default(),
            queue,
            errors,
            broken: BTreeSet::new(),
            overflowed: false,
            serial: 0,
        }
    }

    /// Takes from the archive which files are stored. Returns whether it is not the one that was
    /// known, or has lost something, so that all must be looked at again. If it has to read the whole
    /// archive, it also shows each entry to `observe`.
    pub fn follow(
        &mut self,
        archive: &Archive,
        settings: &Settings,
        mut observe: impl FnMut(&Entry),
    ) -> Result<bool, ArchiveError> {
        let (removes, unwraps) = (settings.removal.is_some(), settings.intake.unwrap);
        match self.followed {
            Some(token) if token == archive.token() => return Ok(false),
            Some(token) if archive.extends(&token)? => {
                let known = self.stored.len();
                let mut removed = Vec::new();
                archive.replay(Some(&token), |name, entry| {
                    removed.extend(entry.is_none().then(|| name.clone()));
                })?;
                removed.dedup();
                for name in &removed {
                    // Pruning removes old versions, which is no reason to store a file again.
                    if !self.is_still_stored(archive, name)? {
                        self.stored.remove(name.as_path());
                        Wrapper::ALL
                            .iter()
                            .for_each(|&it| _ = self.stored.remove(&wrapped(name, it)));
                    }
                }
                self.followed = Some(archive.token());
                return Ok(self.stored.len() < known);
            }
            _ => (self.followed, self.stored) = Default::default(),
        }
        archive.replay(None, |name, entry| {
            entry.into_iter().for_each(&mut observe);
            // A source that should be gone is taken again, which checks its frame before deleting
            // it.
            let stays = |entry: &&Entry| !removes || entry.content.may_be_unfinished();
            let wrapper = entry.and_then(|entry| entry.original?.wrapper).filter(|_| unwraps);
            let exact = entry.filter(|it| it.original.is_none_or(|it| it.is_exact && unwraps));
            let path = wrapper.map_or_else(|| name.as_path().into(), |it| wrapped(name, it));
            if entry.is_some_and(|it| it.is_file() && filter::is_broken(&path, &it.content)) {
                self.broken.insert(path.clone());
            } else {
                self.broken.remove(&path);
            }
            match exact.filter(stays).and_then(|it| it.metadata.stamp) {
                None => self.stored.remove(&path),
                hash => self.stored.insert(path, (hash, false)),
            };
            if entry.is_none() {
                Wrapper::ALL.iter().for_each(|&it| _ = self.stored.remove(&wrapped(name, it)));
            }
        })?;
        self.followed = Some(archive.token());
        Ok(true)
    }

    fn is_still_stored(&self, archive: &Archive, name: &Name) -> Result<bool, ArchiveError> {
        let Some((hash @ Some(_), _)) = self.stored.get(name.as_path()) else { return Ok(false) };
        Ok(archive.latest(name)?.is_some_and(|latest| latest.metadata.stamp == *hash))
    }

    fn forget(&mut self, path: &Path) {
        self.stored.remove(path);
        self.passed_over.remove(path);
        self.broken.remove(path);
        self.unwritten.remove(path);
    }

    /// Forgets the files that no scan has met since the last call, so that memory follows the tree.
    pub fn forget_unseen(&mut self) {
        for stamps in [&mut self.stored, &mut self.passed_over] {
            stamps.retain(|_, (_, is_seen)| std::mem::take(is_seen));
            stamps.shrink_to_fit();
        }
        self.broken.retain(|path| self.stored.contains_key(path));
        self.unwritten.retain(|path| self.stored.contains_key(path));
        self.pending.shrink_to_fit();
    }

    /// Takes from the events what a file's stamp does not tell. A write through a memory map may
    /// leave the stamp as it is, and `chmod` changes it in the same way as `cp -p` does.
    pub fn note_events(&mut self, hints: &Hints) {
        hints.closed.iter().for_each(|path| self.doubt(path));
        for path in &hints.paths {
            if hints.written.contains(path) {
                self.unwritten.remove(path);
            } else if self.stored.contains_key(path) && !self.pending.contains_key(path) {
                self.unwritten.insert(path.clone());
            }
        }
        if hints.overflowed {
            self.unwritten.clear();
        }
    }

    /// Has a file read again, even if its stamp is the same.
    fn doubt(&mut self, path: &Path) {
        self.forget(path);
        if let Some(known) = self.pending.get_mut(path) {
            known.is_doubted = true;
        }
    }

    /// Takes note of a file. `age` is for how long it is known not to have changed. Returns
    /// whether its settling starts anew.
    pub fn observe(&mut self, path: &Path, stamp: Stamp, age: Duration) -> bool {
        if let Some((hash, is_seen)) = self.stored.get_mut(path).or(self.passed_over.get_mut(path))
        {
            *is_seen = true;
            if *hash == Some(stamp.hash()) {
                return false;
            }
        }
        match self.pending.get(path) {
            // A file that is with a worker is looked at again when it comes back.
            Some(known) if known.stamp == stamp || known.due.is_none() => return false,
            None if self.pending.len() >= MAX_PENDING => {
                self.overflowed = true;
                return false;
            }
            _ => self.drop_pending(path),
        }
        let (now, age) = (Instant::now(), age.min(self.settle));
        let (quiet_since, due) = (now.checked_sub(age).unwrap_or(now), now + (self.settle - age));
        let pending = Pending {
            stamp,
            quiet_since,
            due: None,
            first_seen: now,
            failures: 0,
            is_recheck: false,
            is_doubted: false,
        };
        self.pending.insert(path.into(), pending);
        self.schedule(path.into(), due);
        true
    }

    /// Takes note that there is no file at a path.
    pub fn vanished(&mut self, path: &Path) {
        self.forget(path);
        if self.pending.get(path).is_some_and(|known| known.due.is_some()) {
            self.drop_pending(path);
        }
    }

    fn drop_pending(&mut self, path: &Path) {
        self.errors.remove(path);
        if let Some((path, Pending { due: Some(due), .. })) = self.pending.remove_entry(path) {
            self.queue.remove(&(due, path));
        }
    }

    fn schedule(&mut self, path: PathBuf, due: Instant) {
        if let Some(old) = self.pending.get_mut(&path).and_then(|known| known.due.replace(due)) {
            self.queue.remove(&(old, path.clone()));
        }
        self.queue.insert((due, path));
    }

    /// Has a file tried now, without its back-off or the rest of its settling.
    pub fn hurry(&mut self, path: &Path) {
        if let Some(known) = self.pending.get(path).filter(|known| known.due.is_some()) {
            self.schedule(path.into(), known.quiet_since + MIN_QUIET);
        }
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.queue.first().map(|(due, _)| *due)
    }

    pub fn take_due(&mut self, now: Instant) -> Option<Job> {
        self.next_due().filter(|&due| due <= now)?;
        let (_, path) = self.queue.pop_first()?;
        let known = self.pending.get_mut(&path)?;
        (known.due, known.is_doubted, self.serial) = (None, false, self.serial + 1);
        Some(Job {
            stamp: known.stamp,
            is_settled: now >= known.quiet_since + self.settle,
            watched: now.saturating_duration_since(known.first_seen),
            is_too_fresh: false,
            is_broken: false,
            is_unwritten: self.unwritten.contains(&path),
            serial: self.serial,
            path,
        })
    }

    /// Ends the back-off of all files, since what they failed of may be over.
    pub fn retry_failed(&mut self) {
        Vec::from_iter(self.errors.keys().cloned()).iter().for_each(|path| self.hurry(path));
    }

    pub fn finish(&mut self, job: &Job, verdict: &Verdict) {
        self.forget(&job.path);
        let (Some(known), now) = (self.pending.get_mut(&job.path), Instant::now()) else { return };
        let due = match verdict {
            Verdict::Kept | Verdict::PassedOver => {
                let hash = (!job.is_too_fresh && !known.is_doubted).then(|| job.stamp.hash());
                let stamps = if matches!(verdict, Verdict::Kept) {
                    &mut self.stored
                } else {
                    &mut self.passed_over
                };
                stamps.insert(job.path.clone(), (hash, true));
                self.broken.extend(job.is_broken.then(|| job.path.clone()));
                if hash.is_some() {
                    return self.drop_pending(&job.path);
                }
                self.errors.remove(&job.path);
                known.is_recheck = true;
                now + job.stamp.resolution()
            }
            Verdict::Gone | Verdict::Changed => return self.drop_pending(&job.path),
            Verdict::Unfinished | Verdict::Unsettled if !job.is_settled => {
                known.quiet_since + self.settle
            }
            Verdict::Unfinished | Verdict::Unsettled => now + FIRST_RETRY,
            Verdict::Failed(error) => {
                self.errors.insert(job.path.clone(), error.clone());
                known.failures += 1;
                // A try reads the file, so a large one may wait a second more for each MiB.
                let longest = Duration::from_secs(60 + (job.stamp.size >> 20).min(3600));
                now + (FIRST_RETRY * (1 << (known.failures - 1).min(12))).min(longest)
            }
        };
        self.schedule(job.path.clone(), due);
    }

    pub fn pending(&self) -> impl ExactSizeIterator<Item = (&PathBuf, Stamp)> {
        self.pending.iter().map(|(path, known)| (path, known.stamp))
    }

    /// Returns the regular files that have yet to be dealt with, and have not failed.
    pub fn waiting(&self) -> impl Iterator<Item = &PathBuf> {
        let waits = |(path, it): &(&PathBuf, &Pending)| {
            it.stamp.is_file && !it.is_recheck && !self.errors.contains_key(*path)
        };
        self.pending.iter().filter(waits).map(|(path, _)| path)
    }

    pub fn passed_over(&self) -> usize {
        self.passed_over.len()
    }

    pub fn pending_stamp(&self, path: &Path) -> Option<Stamp> {
        self.pending.get(path).map(|known| known.stamp)
    }

    /// Returns whether files were left out of the queue, and it now has space for many of them.
    pub fn wants_more(&self) -> bool {
        self.overflowed && self.pending.len() < MAX_PENDING / 2
    }
}
