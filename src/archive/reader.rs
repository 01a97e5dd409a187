//! Reading an archive.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::container::Snapshot;
use super::container::front::{self, Front};
use super::files::Stamp;
use super::observer::Observer;
use super::parity;
use super::resilient::{self, Resilient};
use super::series::{Chains, along_chains};
use super::storage::{self, Access, Distant, Mapped, Storage};
use super::{ArchiveError, At, Cause, Content, Doing, Entry, Mark, Selection, select, store};
use crate::Limits;

/// How to read an archive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Whether to map the file.
    pub access: Access,
    /// Memory and threads for decoding.
    pub limits: Limits,
}

impl ReadOptions {
    /// Sets whether to map the file.
    #[must_use]
    pub fn with_access(self, access: Access) -> Self {
        Self { access, ..self }
    }

    /// Sets the limits.
    #[must_use]
    pub fn with_limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }
}

/// An archive as it was when it was opened. It takes no lock, and threads can share it.
pub struct Archive {
    path: PathBuf,
    pub(super) storage: Arc<dyn Storage>,
    /// Which file it is, and how that looked, if it is one.
    file: Option<((u64, u64), Stamp)>,
    mark: Mark,
    pub(super) options: ReadOptions,
    pub(super) reader: Resilient,
    pub(super) jobs: usize,
    pub(super) chains: Chains,
    /// The SHA-256 of the entries that are worth keeping, as bases of those to come.
    pub(super) bases: FxHashSet<[u8; 32]>,
}

impl Archive {
    /// Opens an archive with the default options.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ArchiveError> {
        Self::open_with(path, ReadOptions::default())
    }

    /// Opens an archive. This reads a few hundred bytes, however large it is.
    pub fn open_with(path: impl AsRef<Path>, options: ReadOptions) -> Result<Self, ArchiveError> {
        Self::open_as_of(path.as_ref(), options, Duration::ZERO)
    }

    /// It may lack the commits that other processes made to a distant archive in the last `age`.
    pub(crate) fn open_as_of(
        path: &Path,
        options: ReadOptions,
        age: Duration,
    ) -> Result<Self, ArchiveError> {
        store::at(path).and_then(|store| Self::over(path, store.open(age)?, options)).at(path)
    }

    fn over(path: &Path, storage: Arc<dyn Storage>, options: ReadOptions) -> Result<Self, Cause> {
        let metadata = storage.as_file().map(|file| file.metadata()).transpose().doing("open")?;
        let mut reader = Resilient::open(storage.clone())?;
        let mark = reader.read(Snapshot::mark)?;
        let may_map = options.access == Access::Auto
            && reader.snapshot.front.has_both_slots()
            && !reader.has_mended();
        if let Some(file) = storage.as_file().filter(|file| may_map && storage::is_local(file))
            && let Ok(mapped) = Mapped::new(file, front::LENGTH..reader.snapshot.slot.end)
        {
            reader.snapshot.storage = Arc::new(mapped);
        }
        let file = metadata.map(|found| (storage::identity(&found), Stamp::of(&found)));
        let (chains, bases) =
            (Chains::new(1, (options.limits.memory / 16).min(16 << 20)), FxHashSet::default());
        Ok(Self { path: path.into(), storage, file, mark, options, reader, jobs: 1, chains, bases })
    }

    pub(super) fn reading<T>(
        &self,
        work: impl FnMut(&Snapshot) -> Result<T, Cause>,
    ) -> Result<T, ArchiveError> {
        self.reader.read(work).at(&self.path)
    }

    /// The path that it was opened by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The committed length of the file, with the parity of its last commit.
    pub fn size(&self) -> u64 {
        parity::size_with_tail(&self.reader.snapshot)
    }

    /// The parity that it is to have, in percent.
    pub fn parity(&self) -> Result<u8, ArchiveError> {
        self.reading(|snapshot| Ok(parity::settings_of(snapshot)?.parity))
    }

    /// Returns whether the archive remembers that bases were asked for even without parity.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read.
    pub fn has_series(&self) -> Result<bool, ArchiveError> {
        self.reading(|snapshot| Ok(parity::settings_of(snapshot)?.series))
    }

    /// Whether the parity of its last commit is still to be written.
    #[cfg(feature = "daemon")]
    pub(crate) fn owes_parity(&self) -> bool {
        // Where release 0.1.0 made that commit, it would take a search to tell.
        self.reader.snapshot.commit.parity.is_some()
            && self.reading(parity::is_pending).unwrap_or(false)
    }

    /// Trouble that has been met so far, and that did not keep anything from being read right.
    pub fn warning(&self) -> Option<&'static str> {
        let of_slot = "one of its two commit slots is damaged; no entry is lost, and \
            `bddarc repair` mends it";
        match self.reader.has_mended() {
            true => Some(resilient::WARNING),
            false if !self.reader.snapshot.front.has_both_slots() => Some(of_slot),
            false => self.storage.as_distant().and_then(Distant::remark),
        }
    }

    /// Calls `observer` with the [`warning`](Self::warning), now or when there comes to be one.
    pub fn on_warning(&mut self, observer: impl Fn(&str) + Send + Sync + 'static) {
        self.warning().inspect(|warning| observer(warning));
        self.reader.observer = Observer::new(observer);
    }

    /// Whether opening the path again would show the same: no commit or compaction has come since.
    pub fn is_current(&self) -> bool {
        self.was_current(Duration::ZERO)
    }

    /// As [`is_current`](Self::is_current), but a distant store is asked at most once in `age`.
    pub(crate) fn was_current(&self, age: Duration) -> bool {
        let Some((identity, stamp)) = self.file else {
            return self.storage.as_distant().is_some_and(|distant| distant.is_latest(age));
        };
        let Ok(now) = self.path.metadata() else { return false };
        // A copy that went its own way may have been written over it, slots and all.
        let is_ours = || {
            Snapshot::open(self.storage.clone())
                .and_then(|now| now.mark())
                .is_ok_and(|mark| mark == self.mark)
        };
        let Snapshot { front, slot, .. } = &self.reader.snapshot;
        let is_untouched = Stamp::of(&now) == stamp;
        let has_front = |now: Front| now == *front || (!now.is_whole() && is_untouched);
        storage::identity(&now) == identity
            && now.len() >= slot.end
            && Front::read(&*self.storage).is_ok_and(has_front)
            && (is_untouched || (!self.reader.has_mended() && is_ours()))
    }

    /// Decodes within other limits from now on.
    pub fn set_limits(&mut self, limits: Limits) {
        self.options.limits = limits;
    }

    /// Sorts entries into the order in which several threads read them fastest, and gets ready for that.
    pub fn schedule(&mut self, entries: &mut [&Entry]) {
        let limits = self.options.limits;
        if let Some(distant) = self.storage.as_distant() {
            entries.sort_by_key(|entry| entry.content.offset);
            let place = |&&Entry { content: Content { offset, stored, .. }, .. }| {
                offset..offset.saturating_add(stored)
            };
            distant.expect(&Vec::from_iter(entries.iter().map(place)));
        }
        self.bases = along_chains(entries, |entry| Some(&entry.content), limits.threads);
        (self.jobs, self.chains) = (entries.len(), Chains::new(limits.threads, limits.memory / 8));
    }

    /// The latest version of every regular file, sorted by name.
    pub fn entries(&self) -> Result<Vec<Entry>, ArchiveError> {
        self.select(&Selection::default())
    }

    /// The chosen entries, sorted by name and version. A pattern that matches nothing is an error.
    pub fn select(&self, selection: &Selection) -> Result<Vec<Entry>, ArchiveError> {
        self.reading(|snapshot| selection.apply(snapshot))
    }

    /// The given version of a regular file, or else its latest. It takes no longer in a large
    /// archive.
    pub fn find(
        &self,
        name: impl AsRef<[u8]>,
        version: Option<u64>,
    ) -> Result<Option<Entry>, ArchiveError> {
        Ok(self.reading(|snapshot| snapshot.find(name.as_ref(), version))?.entry)
    }

    /// The latest version of a name, or an error that suggests the nearest name.
    pub fn entry(&self, name: impl AsRef<[u8]>) -> Result<Entry, ArchiveError> {
        self.require(name.as_ref(), None)
    }

    pub(crate) fn require(&self, name: &[u8], version: Option<u64>) -> Result<Entry, ArchiveError> {
        match self.find(name, version)? {
            Some(entry) => Ok(entry),
            None => {
                Err(select::not_found(name, version, &self.reading(Snapshot::entries)?)
                    .at(&self.path))
            }
        }
    }

    #[cfg(feature = "cli")]
    pub(super) fn catalogue(
        &self,
    ) -> Result<super::container::catalogue::Catalogue<Entry>, ArchiveError> {
        self.reading(Snapshot::catalogue)
    }

    /// The latest version of a name, of any type.
    pub(crate) fn latest(&self, name: &super::Name) -> Result<Option<Entry>, ArchiveError> {
        Ok(self.reading(|snapshot| snapshot.find_newest(name.as_bytes(), |_| true))?.entry)
    }

    /// The newest entry, removed or not, that decodes to these bytes.
    pub(super) fn find_content(&self, sha256: &[u8; 32]) -> Result<Option<Entry>, ArchiveError> {
        self.reading(|snapshot| snapshot.find_content(sha256))
    }

    #[cfg(feature = "daemon")]
    pub(crate) fn mark(&self) -> Mark {
        self.mark
    }

    /// Whether this is the marked state of the archive, or has grown from it. A compaction, a
    /// recovery and an earlier copy are neither.
    #[cfg(feature = "daemon")]
    pub(crate) fn extends(&self, mark: &Mark) -> Result<bool, ArchiveError> {
        self.reading(|snapshot| snapshot.extends(mark))
    }

    /// Whether it has this very version, which a commit returned.
    #[cfg(feature = "cli")]
    pub(crate) fn holds(&self, entry: &Entry) -> Result<bool, ArchiveError> {
        let is_it = |found: &Entry| found.version <= entry.version;
        let found =
            self.reading(|snapshot| snapshot.find_newest(entry.name().as_bytes(), is_it))?;
        Ok(found.entry.is_some_and(|found| found.has_content_of(entry)))
    }

    /// About the most memory that choosing among all its entries takes.
    #[cfg(feature = "daemon")]
    pub(crate) fn memory_to_select(&self) -> u64 {
        /// An entry has two items in the index, and is held twice.
        const BYTES_PER_ITEM: u64 = 512;
        self.reader
            .snapshot
            .commit
            .runs
            .iter()
            .map(|run| run.items.saturating_mul(BYTES_PER_ITEM))
            .fold(0, u64::saturating_add)
    }

    /// Calls `visit` with each entry that was added since a mark that it extends, or ever, the
    /// oldest first, and with `None` for each removal. It holds only one manifest at a time.
    #[cfg(feature = "daemon")]
    pub(crate) fn replay(
        &self,
        since: Option<&Mark>,
        mut visit: impl FnMut(&super::Name, Option<&Entry>),
    ) -> Result<(), ArchiveError> {
        let mut start = since.map_or(0, |mark| mark.end);
        self.reading(|snapshot| {
            snapshot.replay(start, |offset, manifest| {
                start = offset + 1;
                manifest.entries.iter().for_each(|entry| visit(entry.name(), Some(entry)));
                manifest.removed.iter().for_each(|it| visit(&it.name, it.entry().as_ref()));
            })
        })
    }
}

impl std::fmt::Debug for Archive {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Archive")
            .field("path", &super::location::shown(&self.path))
            .finish_non_exhaustive()
    }
}
