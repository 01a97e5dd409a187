//! Reading an archive.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::FxHashSet;

use super::chains::Chains;
use super::history::Revision;
use super::mending::{self, MendingReader};
use super::schedule::along_chains;
use crate::Limits;
use crate::archive::container::catalogue::Catalogue;
use crate::archive::container::{CommitToken, Snapshot};
use crate::archive::model::Permissions;
use crate::archive::model::warner::Warner;
use crate::archive::{
    ArchiveError, At, Cause, Content, Entry, Name, ReadAt, ReadOptions, Selection, parity,
};
use crate::budget::archive::{DECODED_BASES, LIST, RECENT_BASES};

/// An archive that reads single entries keeps at most this much of their decoded bases.
const MAX_RECENT_BASES: u64 = 16 << 20;

/// An archive that is open for reading.
///
/// It shows the archive as it was when it was opened. Later commits do not change what it shows,
/// and it keeps working while the archive is compacted. It takes no lock, and threads can share it.
///
/// Opening an archive and [finding](Self::find) one entry take no longer in a large archive than in
/// a small one. A [selection](Self::select) reads the description of every entry.
///
/// Everything that is read is checked. Where bytes are damaged, they are worked out from the parity
/// in memory, and [`warning`](Self::warning) says so. Only if that fails does a method return an
/// error for which [`ArchiveError::is_damage`] is true.
pub struct Archive {
    path: PathBuf,
    pub(in crate::archive) source: Arc<dyn ReadAt>,
    pub(in crate::archive) freshness: Box<dyn Freshness>,
    /// A copy of the archive is open to the same people.
    pub(in crate::archive) permissions: Permissions,
    token: CommitToken,
    pub(in crate::archive) options: ReadOptions,
    pub(in crate::archive) reader: MendingReader,
    /// The number of entries that are read side by side, and so share the threads.
    pub(super) jobs: usize,
    pub(super) chains: Arc<Chains>,
    /// The SHA-256 of the entries that are kept decoded, because entries to come depend on them.
    pub(super) bases: FxHashSet<[u8; 32]>,
}

/// Tells whether opening an archive again would show the same entries.
pub(in crate::archive) trait Freshness: Send + Sync {
    /// The answer may be as old as `age`.
    fn is_current(&self, archive: &Archive, age: Duration) -> bool;
}

/// Leaves the answer to the archive's source.
struct AskSource;

impl Freshness for AskSource {
    fn is_current(&self, archive: &Archive, age: Duration) -> bool {
        archive.source.is_current(age)
    }
}

impl Archive {
    /// Opens an archive that lies in memory, with the default options.
    ///
    /// # Errors
    ///
    /// See [`from_source`](Self::from_source).
    pub fn from_bytes(bytes: impl Into<Vec<u8>>) -> Result<Self, ArchiveError> {
        Self::from_source("the archive", Arc::new(bytes.into()), ReadOptions::default())
    }

    /// Opens an archive whose bytes come from `source`. Errors call it `name`.
    ///
    /// If the options allow one thread, no other is started.
    ///
    /// # Errors
    ///
    /// Fails if the source fails, if the bytes are no archive or one of a later release, or if the
    /// last commit is damaged beyond what the parity mends.
    pub fn from_source(
        name: impl AsRef<Path>,
        source: Arc<dyn ReadAt>,
        options: ReadOptions,
    ) -> Result<Self, ArchiveError> {
        Self::over(name.as_ref(), source, options).at(name.as_ref())
    }

    pub(in crate::archive) fn over(
        path: &Path,
        source: Arc<dyn ReadAt>,
        options: ReadOptions,
    ) -> Result<Self, Cause> {
        let reader = MendingReader::open(source.clone())?;
        Ok(Self {
            path: path.into(),
            source,
            freshness: Box::new(AskSource),
            permissions: Permissions::default(),
            token: reader.read(Snapshot::token)?,
            options,
            reader,
            jobs: 1,
            chains: Chains::new(1, RECENT_BASES.of(options.limits.memory).min(MAX_RECENT_BASES))
                .into(),
            bases: FxHashSet::default(),
        })
    }

    pub(in crate::archive) fn reading<T>(
        &self,
        work: impl FnMut(&Snapshot) -> Result<T, Cause>,
    ) -> Result<T, ArchiveError> {
        self.reader.read(work).at(&self.path)
    }

    /// Returns the path or the address that it was opened by.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Returns the committed length of the file, with the parity of its last commit.
    pub fn size(&self) -> u64 {
        parity::size_with_tail(&self.reader.snapshot)
    }

    /// Returns the parity that the archive is set to have, in percent.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read.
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

    /// Returns whether the parity of its last commit is still to be written.
    #[doc(hidden)]
    pub fn owes_parity(&self) -> bool {
        // Where release 0.1.0 made that commit, it would take a search to tell.
        self.reader.snapshot.commit.parity.is_some()
            && self.reading(parity::is_pending).unwrap_or(false)
    }

    /// Describes trouble that has been met so far, and that did not keep anything from being read
    /// right. Damage that the parity has mended is such trouble.
    pub fn warning(&self) -> Option<&'static str> {
        let of_slot = "one of its two commit slots is damaged; no entry is lost, and \
            `bddarc repair` mends it";
        match self.reader.has_mended() {
            true => Some(mending::WARNING),
            false if !self.reader.snapshot.front.has_both_slots() => Some(of_slot),
            false => self.source.warning(),
        }
    }

    /// Calls `warner` with the [`warning`](Self::warning) if there is one now, and when one arises.
    pub fn on_warning(&mut self, warner: impl Fn(&str) + Send + Sync + 'static) {
        self.warning().inspect(|warning| warner(warning));
        self.reader.warner = Warner::new(warner);
    }

    /// Returns whether opening the path again would show the same entries, which is so until the
    /// next commit or compaction.
    pub fn is_current(&self) -> bool {
        self.was_current(Duration::ZERO)
    }

    /// Does what [`is_current`](Self::is_current) does, but asks a remote store at most once in `age`.
    pub(crate) fn was_current(&self, age: Duration) -> bool {
        self.freshness.is_current(self, age)
    }

    /// Decodes within other limits from now on.
    pub fn set_limits(&mut self, limits: Limits) {
        self.options.limits = limits;
    }

    /// Sorts entries into the order in which several threads read them fastest. It also prefetches
    /// their frames, and arranges that each base is decoded only once.
    pub fn schedule(&mut self, entries: &mut [&Entry]) {
        let limits = self.options.limits;
        entries.sort_by_key(|entry| entry.content.offset);
        let place = |&&Entry { content: Content { offset, stored, .. }, .. }| {
            offset..offset.saturating_add(stored)
        };
        self.source.prefetch(&Vec::from_iter(entries.iter().map(place)));
        self.bases = along_chains(entries, |entry| Some(&entry.content), limits.threads);
        self.jobs = entries.len();
        self.chains = Chains::new(limits.threads, DECODED_BASES.of(limits.memory)).into();
    }

    /// Returns the latest version of every regular file, sorted by name.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read.
    pub fn entries(&self) -> Result<Vec<Entry>, ArchiveError> {
        self.select(&Selection::default())
    }

    /// Returns every version of every name, of any type, sorted by name and version. A program that
    /// calls only this and not [`select`](Self::select) does not link the code that matches globs.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read.
    pub fn all_entries(&self) -> Result<Vec<Entry>, ArchiveError> {
        self.reading(Snapshot::entries)
    }

    /// Returns the chosen entries, sorted by name and version.
    ///
    /// They take about 1 KiB each, whatever the budget is. [`list`](Self::list) stays within it.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read, and with [`Cause::NotFound`] if a pattern matches nothing.
    pub fn select(&self, selection: &Selection) -> Result<Vec<Entry>, ArchiveError> {
        self.reading(|snapshot| selection.apply(snapshot))
    }

    /// Finds the given version of a regular file, or else its latest. This takes no longer in a
    /// large archive.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read. An entry that is not there gives `None`.
    pub fn find(
        &self,
        name: impl AsRef<[u8]>,
        version: Option<u64>,
    ) -> Result<Option<Entry>, ArchiveError> {
        Ok(self.reading(|snapshot| snapshot.find(name.as_ref(), version))?.entry)
    }

    /// Returns every version of a regular file, the oldest first. The list is empty if no file has
    /// this name. Unlike a [selection](Self::select), this reads only the manifests of that name.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read.
    pub fn versions(&self, name: impl AsRef<[u8]>) -> Result<Vec<Entry>, ArchiveError> {
        let versions = self.reading(|snapshot| snapshot.versions(name.as_ref()))?;
        Ok(versions.entries.into_iter().filter(Entry::is_file).collect())
    }

    /// Finds the latest version of a regular file.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read, and with [`Cause::NotFound`] if it has no such file.
    /// The message then suggests the nearest name.
    pub fn entry(&self, name: impl AsRef<[u8]>) -> Result<Entry, ArchiveError> {
        self.entry_at(name, &Revision::Latest)
    }

    /// Reads what the archive says about every name, within the memory budget.
    pub(in crate::archive) fn catalogue(&self) -> Result<Catalogue, ArchiveError> {
        self.reading(|snapshot| snapshot.catalogue(LIST.of(self.options.limits.memory)))
    }

    /// Keeps decoded bases in `chains` from now on, which later states of the archive can share.
    #[doc(hidden)]
    pub fn share_bases(&mut self, chains: Arc<Chains>) {
        self.chains = chains;
    }

    /// Finds the latest version of a name, of any type.
    pub(crate) fn latest(&self, name: &Name) -> Result<Option<Entry>, ArchiveError> {
        Ok(self.reading(|snapshot| snapshot.find_newest(name.as_bytes(), |_| true))?.entry)
    }

    /// Finds the newest entry, removed or not, that decodes to these bytes.
    pub(in crate::archive) fn find_content(
        &self,
        sha256: &[u8; 32],
    ) -> Result<Option<Entry>, ArchiveError> {
        self.reading(|snapshot| snapshot.find_content(sha256))
    }

    pub(crate) fn token(&self) -> CommitToken {
        self.token
    }

    /// Returns whether this is the state that the token stands for, or has grown from it. After a
    /// compaction, a recovery or a restore from an earlier copy, it is neither.
    #[doc(hidden)]
    pub fn extends(&self, token: &CommitToken) -> Result<bool, ArchiveError> {
        self.reading(|snapshot| snapshot.extends(token))
    }

    /// Returns whether it has this very version, which a commit returned.
    pub(crate) fn holds(&self, entry: &Entry) -> Result<bool, ArchiveError> {
        let is_it = |found: &Entry| found.version <= entry.version;
        let found =
            self.reading(|snapshot| snapshot.find_newest(entry.name().as_bytes(), is_it))?;
        Ok(found.entry.is_some_and(|found| found.has_content_of(entry)))
    }

    /// Estimates the memory that [`select`](Self::select) takes.
    #[doc(hidden)]
    pub fn memory_to_select(&self) -> u64 {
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

    /// Calls `visit` with each change since a state that it [extends](Self::extends), or else with
    /// every change, the oldest first. A removal has `None` in place of an entry. Only one manifest
    /// is in memory at a time.
    #[doc(hidden)]
    pub fn replay(
        &self,
        since: Option<&CommitToken>,
        mut visit: impl FnMut(&Name, Option<&Entry>),
    ) -> Result<(), ArchiveError> {
        let mut start = since.map_or(0, |token| token.end);
        self.reading(|snapshot| {
            snapshot.replay(start, |offset, manifest| {
                start = offset + 1;
                manifest.entries.iter().for_each(|entry| visit(entry.name(), Some(entry)));
                manifest.removed.iter().for_each(|it| visit(&it.name, it.entry().as_ref()));
                Ok(())
            })
        })
    }
}

impl std::fmt::Debug for Archive {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Archive")
            .field("path", &crate::archive::location::shown(&self.path))
            .finish_non_exhaustive()
    }
}
