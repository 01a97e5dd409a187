//! Changing an archive.

use std::io::{Error, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use super::appender::{Appender, WriteOptions};
use super::bases::BaseFinder;
use super::batch::Batch;
use super::revive;
use crate::archive::bytes::{self, Overlay, WriteAt, ZeroFillBadSectors};
use crate::archive::container::Snapshot;
use crate::archive::container::removal::Removal;
use crate::archive::model::Permissions;
use crate::archive::model::warner::Warner;
use crate::archive::parity::{self, DEFAULT_PARITY, MOST_PARITY, Restorer};
use crate::archive::read::mending::MendingReader;
use crate::archive::store::{self, Store};
use crate::archive::{ArchiveError, At, Cause, Doing, Entry, Selection, Staged, Stored};

/// Adds and removes entries. Any number of writers may work on one archive: each holds the lock
/// only during a commit, and waits for it.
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
    /// For an archive that exists.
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

    /// Makes an empty archive first, if there is none. In a file, it has [`DEFAULT_PARITY`].
    pub fn open_or_create(path: impl AsRef<Path>) -> Result<Self, ArchiveError> {
        Self::open_or_create_as(path.as_ref(), 0o666, None)
    }

    /// As [`open_or_create`](Self::open_or_create), for a file of this mode less the umask. The
    /// next commit gives it `parity`.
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

    /// Its commits give the archive this much parity, in percent, up to [`MOST_PARITY`]. The
    /// archive remembers it. More than before covers all of it anew; less, or 0, holds for what
    /// comes, and for the rest once it is [compacted](crate::archive::maintain::compact).
    #[must_use]
    pub fn with_parity(mut self, percent: u8) -> Self {
        self.options.parity = Some(percent.min(MOST_PARITY));
        self
    }

    /// Whether files are coded against earlier ones that they are like, where that is clearly
    /// smaller. By default they are if the archive has parity or lies in a bucket, since damage to
    /// one entry can take others with it. The archive remembers `true`.
    #[must_use]
    pub fn with_series(mut self, series: bool) -> Self {
        self.options.series = Some(series);
        self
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

    /// Seeks a file's base now, which a commit would do. Call it in the order of the commit.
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

    /// It calls `warner` when a commit has met damage and gone on.
    #[must_use]
    pub fn on_warning(self, warner: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { warner: Warner::new(warner), ..self }
    }

    /// Writes what parity is missing, as it is after a crash. Every commit does so too.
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

    /// The archive's path.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Stores all of the files, or none. Once this returns `Ok` they outlast a crash.
    pub fn commit(&self, mut files: Vec<Staged>) -> Result<Vec<Stored>, ArchiveError> {
        self.commit_all(&mut files)
    }

    /// As [`commit`](Self::commit), and the files can be tried again after a failure.
    pub(crate) fn commit_all(&self, files: &mut [Staged]) -> Result<Vec<Stored>, ArchiveError> {
        self.commit_and(files, |_| Ok(())).map(|(stored, ())| stored)
    }

    /// Also returns the state that the archive was left in.
    #[doc(hidden)]
    pub fn commit_with_token(
        &self,
        files: &mut [Staged],
    ) -> Result<(Vec<Stored>, crate::archive::container::CommitToken), ArchiveError> {
        self.commit_and(files, |file| Snapshot::open(file.clone())?.token())
    }

    /// Removes every version of the chosen names, and returns the latest of each. Their bytes stay
    /// in the file until it is [compacted](crate::archive::maintain::compact).
    ///
    /// The selection must have a pattern or a tag, and no version.
    pub fn remove(&self, selection: &Selection) -> Result<Vec<Entry>, ArchiveError> {
        self.locked(|file, base| {
            let is_everything = selection.patterns.is_empty() && selection.tags.is_empty();
            if is_everything || selection.version.is_some() {
                let advice = "select whole names, by a pattern or a tag";
                return Err(Cause::Io("remove", Error::new(ErrorKind::InvalidInput, advice)));
            }
            let entries = selection.clone().with_all_versions(false).apply(base)?;
            let mut appender = self.begin(&**file, base)?;
            for name in entries.iter().map(Entry::name) {
                let version = base.find_newest(name.as_bytes(), |_| true)?.last_version;
                appender.remove(Removal::up_to(name.clone(), version))?;
            }
            appender.commit().map(|()| entries)
        })
    }

    /// Removes one version of the chosen names, and returns those entries. The other versions stay,
    /// and the number is not given again.
    pub fn remove_version(
        &self,
        selection: &Selection,
        version: u64,
    ) -> Result<Vec<Entry>, ArchiveError> {
        self.locked(|file, base| {
            let entries = selection.clone().with_version(version).apply(base)?;
            let mut appender = self.begin(&**file, base)?;
            for entry in &entries {
                appender.remove(Removal::only(entry.name().clone(), version))?;
            }
            appender.commit().map(|()| entries)
        })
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

    /// If `work` meets damage, mends what the parity can, and tries once more.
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
