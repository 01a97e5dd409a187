//! Changing an archive.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use super::appender::{Appender, WriteOptions};
use super::bases::BaseFinder;
use super::batch::Batch;
use super::revive;
use crate::archive::bytes::{self, Overlay, WriteAt, ZeroFillBadSectors};
use crate::archive::container::Snapshot;
use crate::archive::container::catalogue::Catalogue;
use crate::archive::model::Permissions;
use crate::archive::model::warner::Warner;
use crate::archive::parity::{self, DEFAULT_PARITY, MOST_PARITY, Restorer};
use crate::archive::read::mending::MendingReader;
use crate::archive::store::{self, Store};
use crate::archive::{ArchiveError, At, Cause, Doing, Staged, Stored};

/// Adds, tags and removes the entries of an archive.
///
/// Adding has two steps. A file is first [staged](Self::stage_file): it is compressed and checked,
/// which takes long and needs no lock. Any number of staged files are then
/// [committed](Self::commit) together. [`add_file`](Self::add_file) does both for one file.
///
/// ```
/// use bddarc::Options;
/// use bddarc::archive::{Metadata, Writer};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("results.bdda");
/// let writer = Writer::open_or_create(&path)?;
/// let metadata = Metadata::named("run/x1.bdd")?.with_tag("verdict", "safe");
/// let staged = writer.stage(metadata, &b"1 2\n0 1 \n4 1 0 1\n"[..], &Options::default())?;
/// assert_eq!(writer.commit(vec![staged])?[0].entry.version, 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// Every change is one commit, which happens whole or not at all, and outlasts a crash once its
/// method has returned `Ok`. Any number of writers may work on one archive, in any processes. Each
/// holds the lock only during a commit, and waits for it. A writer holds nothing that has to be
/// closed, and it is cheap to clone.
#[derive(Clone)]
pub struct Writer {
    path: PathBuf,
    store: Arc<dyn Store>,
    options: WriteOptions,
    warner: Warner,
    base_finder: Arc<BaseFinder>,
    /// The bytes by which its commits and those of its clones have grown the archive.
    growth: Arc<AtomicI64>,
}

impl Writer {
    /// Opens an archive that exists, at a path or in a bucket.
    ///
    /// # Errors
    ///
    /// Fails if there is no archive, if it cannot be written, or if its last commit is damaged
    /// beyond what the parity mends.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ArchiveError> {
        let path = path.as_ref();
        Self::over(path, store::at(path).at(path)?)
    }

    fn over(path: &Path, store: Arc<dyn Store>) -> Result<Self, ArchiveError> {
        store.open_to_write().and_then(MendingReader::open).at(path)?;
        Ok(Self {
            path: path.into(),
            options: WriteOptions {
                is_redundant: store::traits_of(path).is_redundant,
                ..WriteOptions::default()
            },
            store,
            warner: Warner::default(),
            base_finder: Arc::default(),
            growth: Arc::default(),
        })
    }

    /// Opens an archive, and first makes an empty one if there is none. A new file gets
    /// [`DEFAULT_PARITY`], and a new archive in a bucket gets no parity.
    ///
    /// # Errors
    ///
    /// Fails as [`open`](Self::open) does, and if the archive cannot be created.
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Self, ArchiveError> {
        Self::open_or_create_as(path.as_ref(), 0o666, None)
    }

    /// Does what [`open_or_create`](Self::open_or_create) does. A new file gets `mode` less the
    /// umask, and the next commit gives the archive `parity`.
    pub(crate) fn open_or_create_as(
        path: &Path,
        mode: u32,
        parity: Option<u8>,
    ) -> Result<Self, ArchiveError> {
        Ok(Self::open_or_start(path, Permissions::Mode(mode), parity)?.with_settings(parity, None))
    }

    /// If `old` is no longer at its path, starts another there that is open to the same people.
    #[doc(hidden)]
    pub fn recreate(old: &crate::archive::Archive) -> Result<Self, ArchiveError> {
        Self::open_or_start(old.path(), old.permissions.clone(), old.parity().ok())
    }

    pub(in crate::archive) fn open_or_start(
        path: &Path,
        permissions: Permissions,
        parity: Option<u8>,
    ) -> Result<Self, ArchiveError> {
        let store = store::at(path).at(path)?;
        let mut size = 0;
        if !store.exists().at(path)? {
            let parity = parity.unwrap_or(if store::traits_of(path).is_redundant {
                0
            } else {
                DEFAULT_PARITY
            });
            let options =
                WriteOptions { parity: Some(parity.min(MOST_PARITY)), ..Default::default() };
            let mut fill = |empty: Arc<dyn WriteAt>| {
                let archive = Snapshot::open(empty.clone())?;
                Appender::begin(&*empty, &archive, options, &Warner::default())?.commit()?;
                size = empty.length().doing("read")?;
                Ok(())
            };
            match store.create(permissions, false, &mut fill) {
                // Another writer was quicker.
                Err(Cause::Exists) => size = 0,
                outcome => drop(outcome.at(path)?),
            }
        }
        Ok(Self { growth: AtomicI64::new(size as i64).into(), ..Self::over(path, store)? })
    }

    /// Sets the parity that its commits give the archive, in percent, up to [`MOST_PARITY`].
    ///
    /// The archive remembers it. A higher value protects the existing data at once. A lower value,
    /// or 0, applies to new commits, and to the rest once it is [compacted](crate::archive::compact).
    #[must_use]
    pub fn with_parity(mut self, percent: u8) -> Self {
        self.options.parity = Some(percent.min(MOST_PARITY));
        self
    }

    /// Sets whether files are coded against similar earlier ones, where that is clearly
    /// smaller. By default they are if the archive has parity or lies in a bucket, since damage to
    /// one entry can take others with it. The archive remembers `true`.
    #[must_use]
    pub fn with_series(mut self, series: bool) -> Self {
        self.options.series = Some(series);
        self
    }

    /// Sets the memory budget for lists of entries, which tagging and pruning go through. Staging
    /// has its budget in its [`Options`](crate::Options).
    #[must_use]
    pub fn with_limits(mut self, limits: crate::Limits) -> Self {
        self.options.memory = Some(limits.memory);
        self
    }

    /// Reads what `archive` says about every name, within the memory budget.
    pub(in crate::archive) fn catalogue(&self, archive: &Snapshot) -> Result<Catalogue, Cause> {
        archive.catalogue(crate::budget::archive::LIST.of(self.options.memory()))
    }

    /// Applies those of [`with_parity`](Self::with_parity) and [`with_series`](Self::with_series)
    /// that are given.
    pub(crate) fn with_settings(mut self, parity: Option<u8>, series: Option<bool>) -> Self {
        self.options.parity = parity.map(|it| it.min(MOST_PARITY)).or(self.options.parity);
        self.options.series = series.or(self.options.series);
        self
    }

    /// Returns whether its commits to `archive` may have frames with bases.
    pub(in crate::archive) fn allows_bases(&self, archive: &Snapshot) -> Result<bool, Cause> {
        Ok(self.options.allows_bases(parity::settings_of(archive)?))
    }

    /// Seeks a file's base now, and so spares the commit that work. Call it for the files in the
    /// order in which they will be committed.
    pub(crate) fn choose_base(&self, staged: &mut Staged) -> Result<(), ArchiveError> {
        // What is wrong with the archive is for the commit to tell, or to mend.
        let open = || {
            let stored = self.store.open(store::RECENT).and_then(Snapshot::open).ok();
            stored.filter(|stored| self.allows_bases(stored).unwrap_or(false))
        };
        self.base_finder.choose_base(&self.path, staged, open).at(&self.path)
    }

    /// Stores the files under the lock, and then does `after`.
    fn commit_and<T>(
        &self,
        files: &mut [Staged],
        after: impl Fn(&Arc<dyn WriteAt>) -> Result<T, Cause>,
    ) -> Result<(Vec<Stored>, T), ArchiveError> {
        let outcome = files.iter_mut().try_for_each(|file| self.choose_base(file)).and_then(|()| {
            self.locked(|disk, base| Ok((self.store_files(disk, base, files)?, after(disk)?)))
        });
        self.base_finder.after_commit(&self.path);
        outcome
    }

    fn store_files(
        &self,
        disk: &Arc<dyn WriteAt>,
        base: &Snapshot,
        files: &mut [Staged],
    ) -> Result<Vec<Stored>, Cause> {
        let mut appender = self.begin(&**disk, base)?;
        let stored = append(&mut appender, files)?;
        let has_met_damage = appender.has_met_damage();
        appender.commit()?;
        if has_met_damage {
            let limits = files.iter().map(|file| file.limits).max_by_key(|limits| limits.memory);
            let revived = Snapshot::open(disk.clone()).and_then(|archive| {
                revive::revive_bases(&**disk, &archive, &limits.unwrap_or_default())
            });
            // The files are stored by now, so a failure here is only a warning.
            match revived {
                Ok(0) => {}
                Ok(_) => self.warner.warn("it had damaged bases, which the new files have mended"),
                Err(cause) => self.warner.warn(&format!("a base stays damaged: {cause}")),
            }
        }
        Ok(stored)
    }

    /// Makes its commits write no parity. Call [`cover`](Self::cover) after the last of them. They
    /// then form one group, which survives as long a burst of damage as a single commit would.
    /// Earlier entries keep their parity meanwhile.
    #[must_use]
    pub fn deferring_parity(mut self) -> Self {
        self.options.defers_parity = true;
        self
    }

    /// Makes it call `warner` when a commit has met damage and gone on.
    #[must_use]
    pub fn on_warning(self, warner: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { warner: Warner::new(warner), ..self }
    }

    /// Writes what parity is missing, as it is after a crash. Every commit does so too.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read or written.
    pub fn cover(&self) -> Result<(), ArchiveError> {
        self.cover_with(WriteOptions { defers_parity: false, ..self.options })
    }

    /// Also covers the bytes that were left without parity while they were damaged.
    pub(in crate::archive) fn cover_gaps(&self) -> Result<(), ArchiveError> {
        self.cover_with(WriteOptions { defers_parity: false, covers_gaps: true, ..self.options })
    }

    fn cover_with(&self, options: WriteOptions) -> Result<(), ArchiveError> {
        self.locked(|disk, base| {
            let settings = parity::settings_of(base)?;
            let changes_settings = options.for_commit().applied_to(settings) != settings;
            if changes_settings || options.covers_gaps || parity::is_pending(base)? {
                Appender::begin(&**disk, base, options, &self.warner)?.commit()?;
            }
            Ok(())
        })
    }

    /// Returns the archive's path or address.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Stores all of the files, or none, and returns what became of each. Once this returns `Ok`
    /// they outlast a crash.
    ///
    /// # Errors
    ///
    /// Fails if the archive cannot be read or written, as on a full disk, or is damaged beyond what
    /// the parity mends. It then lists what it listed before.
    pub fn commit(&self, mut files: Vec<Staged>) -> Result<Vec<Stored>, ArchiveError> {
        self.commit_all(&mut files)
    }

    /// Does what [`commit`](Self::commit) does, but leaves the files to be tried again after a failure.
    pub(crate) fn commit_all(&self, files: &mut [Staged]) -> Result<Vec<Stored>, ArchiveError> {
        self.commit_and(files, |_| Ok(())).map(|(stored, ())| stored)
    }

    /// Commits the files, and also returns the state that the archive was left in.
    #[doc(hidden)]
    pub fn commit_with_token(
        &self,
        files: &mut [Staged],
    ) -> Result<(Vec<Stored>, crate::archive::container::CommitToken), ArchiveError> {
        self.commit_and(files, |file| Snapshot::open(file.clone())?.token())
    }

    pub(in crate::archive) fn begin<'a>(
        &self,
        disk: &'a dyn WriteAt,
        base: &'a Snapshot,
    ) -> Result<Appender<'a>, Cause> {
        Appender::begin(disk, base, self.options, &self.warner)
    }

    /// Opens the archive on `disk` for a commit. What is stored keeps its parity when the setting
    /// is lowered, so the parity that a killed writer has left unwritten is written first.
    fn open_locked(&self, disk: &Arc<dyn WriteAt>) -> Result<Snapshot, Cause> {
        let base = Snapshot::open(disk.clone())?;
        let Some(parity) = self.options.parity else { return Ok(base) };
        if parity >= parity::settings_of(&base)?.parity || !parity::is_pending(&base)? {
            return Ok(base);
        }
        Appender::begin(&**disk, &base, WriteOptions::default(), &self.warner)?.commit()?;
        Snapshot::open(disk.clone())
    }

    /// Does `work` while no other writer can change the archive. If it meets damage, this mends
    /// what the parity can, and tries once more. A bucket may also run it again after a conflict.
    pub(in crate::archive) fn locked<T>(
        &self,
        mut work: impl FnMut(&Arc<dyn WriteAt>, &Snapshot) -> Result<T, Cause>,
    ) -> Result<T, ArchiveError> {
        let mut answer = None;
        let mut change = |disk: Arc<dyn WriteAt>| {
            let mut attempt = || {
                let base = self.open_locked(&disk)?;
                let outcome = work(&disk, &base)?;
                let after = Snapshot::open(disk.clone());
                let size = parity::size_with_tail(after.as_ref().unwrap_or(&base));
                Ok::<_, Cause>((outcome, size as i64 - parity::size_with_tail(&base) as i64))
            };
            answer = Some(match attempt() {
                Err(cause) if cause.may_be_mended() && self.mend(&disk)? => attempt()?,
                outcome => outcome?,
            });
            Ok(())
        };
        self.store.change(&mut change).at(&self.path)?;
        let (outcome, growth) = answer.expect("a change that succeeds has done its work");
        self.growth.fetch_add(growth, Ordering::Relaxed);
        Ok(outcome)
    }

    /// Returns the bytes by which this writer has grown the archive, with its index and its parity.
    pub fn growth(&self) -> u64 {
        self.growth.load(Ordering::Relaxed).max(0) as u64
    }

    /// Returns a writer with the same options that looks for bases on its own. Clones share that
    /// search, and so wait for each other.
    #[doc(hidden)]
    pub fn independent(&self) -> Self {
        Self { base_finder: Arc::default(), ..self.clone() }
    }

    fn mend(&self, file: &Arc<dyn WriteAt>) -> Result<bool, Cause> {
        let overlay =
            Overlay::new(Arc::new(ZeroFillBadSectors::new(file.clone()))).doing("read")?;
        Restorer::new(&|_, _| {}).run(&overlay)?;
        let has_mended = !overlay.written().is_empty();
        if has_mended {
            bytes::apply(&overlay, false, &**file).doing("mend")?;
            self.warner.warn("it had damage, which its parity has mended");
        }
        Ok(has_mended)
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer")
            .field("path", &crate::archive::location::shown(&self.path))
            .finish_non_exhaustive()
    }
}

/// Adds staged files to a commit, in their order.
pub(in crate::archive) fn append(
    appender: &mut Appender,
    files: &mut [Staged],
) -> Result<Vec<Stored>, Cause> {
    let mut batch = Batch::new(appender);
    files.iter_mut().map(|file| batch.add(file)).collect()
}
