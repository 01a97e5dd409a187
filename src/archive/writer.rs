//! Changing an archive.

use std::io::{Error, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::batch::Batch;
use super::container::removal::Removal;
use super::container::{Snapshot, Transaction};
use super::observer::Observer;
use super::parity::{self, DEFAULT_PARITY, Guard, MOST_PARITY, Restorer, Wish};
use super::resilient::Resilient;
use super::series::Relations;
use super::storage::{self, Disk, Forgiving, Overlay};
use super::store::{self, Audience, Store};
use super::{ArchiveError, At, Cause, Doing, Entry, Selection, Staged, Stored, rewrite};

/// Adds and removes entries. Any number of writers may work on one archive: each holds the lock
/// only during a commit, and waits for it.
#[derive(Clone)]
pub struct Writer {
    path: PathBuf,
    store: Arc<dyn Store>,
    wish: Wish,
    observer: Observer,
    /// `None` uses bases where the archive has parity, or its store needs none.
    series: Option<bool>,
    relations: Arc<Relations>,
}

impl Writer {
    /// For an archive that exists.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ArchiveError> {
        let path = path.as_ref();
        Self::over(path, store::at(path).at(path)?)
    }

    fn over(path: &Path, store: Arc<dyn Store>) -> Result<Self, ArchiveError> {
        store.open_to_write().and_then(Resilient::open).at(path)?;
        Ok(Self {
            path: path.into(),
            store,
            wish: Wish::default(),
            observer: Observer::default(),
            series: None,
            relations: Arc::default(),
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
        let writer = Self::open_or_start(path, Audience::Mode(mode), parity)?;
        Ok(parity.into_iter().fold(writer, Self::with_parity))
    }

    /// If `old` is no longer at its path, starts another there that is open to the same people.
    #[cfg(feature = "daemon")]
    pub(crate) fn succeed(old: &super::Archive) -> Result<Self, ArchiveError> {
        Self::open_or_start(old.path(), Audience::of(&*old.storage), old.parity().ok())
    }

    pub(super) fn open_or_start(
        path: &Path,
        audience: Audience,
        parity: Option<u8>,
    ) -> Result<Self, ArchiveError> {
        let store = store::at(path).at(path)?;
        if !store.exists().at(path)? {
            let parity = parity.unwrap_or(if store.is_redundant() { 0 } else { DEFAULT_PARITY });
            let mut fill = |empty| rewrite::fill(empty, parity, Default::default(), |_| Ok(()));
            match store.create(audience, false, &mut fill) {
                // Another writer was quicker.
                Err(Cause::Exists) => {}
                outcome => drop(outcome.at(path)?),
            }
        }
        Self::over(path, store)
    }

    /// Its commits give the archive this much parity, in percent, up to [`MOST_PARITY`]. The
    /// archive remembers it. More than before covers all of it anew; less, or 0, holds for what
    /// comes, and for the rest once it is [compacted](super::compact).
    #[must_use]
    pub fn with_parity(mut self, percent: u8) -> Self {
        self.wish.percent = Some(percent.min(MOST_PARITY));
        self
    }

    /// Whether files are coded against earlier ones that they are like, where that is clearly
    /// smaller. By default they are if the archive has parity or lies in a bucket, since damage to
    /// one entry can take others with it.
    #[must_use]
    pub fn with_series(self, series: bool) -> Self {
        Self { series: Some(series), ..self }
    }

    fn uses_bases(&self, stored: &Snapshot) -> Result<bool, Cause> {
        let has_parity = || {
            Ok(self
                .wish
                .percent
                .map_or_else(|| parity::setting(stored).map(|it| it.percent), Ok)?
                > 0)
        };
        self.series.or(self.store.is_redundant().then_some(true)).map_or_else(has_parity, Ok)
    }

    /// Seeks a file's base now, which a commit would do. Call it in the order of the commit.
    pub(crate) fn relate(&self, staged: &mut Staged) -> Result<(), ArchiveError> {
        // What is wrong with the archive is for the commit to tell, or to mend.
        let open = || {
            let stored = self.store.open(store::RECENT).and_then(Snapshot::open).ok();
            stored.filter(|stored| self.uses_bases(stored).unwrap_or(false))
        };
        self.relations.relate(&self.path, staged, open).at(&self.path)
    }

    /// Stores the files under the lock, and then does `after`.
    fn commit_and<T>(
        &self,
        files: &mut [Staged],
        after: impl Fn(&Arc<dyn Disk>) -> Result<T, Cause>,
    ) -> Result<(Vec<Stored>, T), ArchiveError> {
        let outcome = files.iter_mut().try_for_each(|file| self.relate(file)).and_then(|()| {
            self.locked(|file, base| {
                Ok((
                    store(self.begin(&**file, base)?, base, files, self.uses_bases(base)?)?,
                    after(file)?,
                ))
            })
        });
        self.relations.after_commit(&self.path);
        outcome
    }

    /// Its commits leave their parity to a later one of another writer, or to its
    /// [`cover`](Self::cover). A bulk of commits then stands as long a burst of damage as one would.
    #[must_use]
    pub fn deferring_parity(mut self) -> Self {
        self.wish.is_deferred = true;
        self
    }

    /// It calls `observer` when a commit has met damage and gone on.
    #[must_use]
    pub fn on_warning(self, observer: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { observer: Observer::new(observer), ..self }
    }

    /// Writes what parity is missing, as it is after a crash. Every commit does so too.
    pub fn cover(&self) -> Result<(), ArchiveError> {
        let wish = Wish { is_deferred: false, ..self.wish };
        self.locked(|file, base| {
            let percent = parity::setting(base)?.percent;
            match parity::is_owed(base)? || wish.percent.is_some_and(|wish| wish != percent) {
                true => begin(&**file, base, wish, &self.observer)?.commit(),
                false => Ok(()),
            }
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
    #[cfg(feature = "daemon")]
    pub(crate) fn try_commit(
        &self,
        files: &mut [Staged],
    ) -> Result<(Vec<Stored>, super::Mark), ArchiveError> {
        self.commit_and(files, |file| Snapshot::open(file.clone())?.mark())
    }

    /// Removes every version of the chosen names, and returns the latest of each. Their bytes stay
    /// in the file until it is [compacted](super::compact).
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
            let mut transaction = self.begin(&**file, base)?;
            for name in entries.iter().map(Entry::name) {
                let version = base.find_newest(name.as_bytes(), |_| true)?.last_version;
                transaction.remove(Removal::up_to(name.clone(), version))?;
            }
            transaction.commit().map(|()| entries)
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
            let mut transaction = self.begin(&**file, base)?;
            for entry in &entries {
                transaction.remove(Removal::only(entry.name().clone(), version))?;
            }
            transaction.commit().map(|()| entries)
        })
    }

    pub(super) fn begin<'a>(
        &self,
        disk: &'a dyn Disk,
        base: &'a Snapshot,
    ) -> Result<Transaction<'a>, Cause> {
        begin(disk, base, self.wish, &self.observer)
    }

    /// If `work` meets damage, mends what the parity can, and tries once more.
    pub(super) fn locked<T>(
        &self,
        mut work: impl FnMut(&Arc<dyn Disk>, &Snapshot) -> Result<T, Cause>,
    ) -> Result<T, ArchiveError> {
        let mut answer = None;
        let mut change = |disk: Arc<dyn Disk>| {
            let mut attempt = || work(&disk, &Snapshot::open(disk.clone())?);
            answer = Some(match attempt() {
                Err(cause) if cause.may_be_mended() && self.mend(&disk)? => attempt()?,
                outcome => outcome?,
            });
            Ok(())
        };
        self.store.change(&mut change).at(&self.path)?;
        Ok(answer.expect("a change that succeeds has done its work"))
    }

    fn mend(&self, file: &Arc<dyn Disk>) -> Result<bool, Cause> {
        let overlay = Overlay::new(Arc::new(Forgiving::new(file.clone()))).doing("read")?;
        Restorer::new(&|_, _| {}).run(&overlay)?;
        let has_mended = !overlay.written().is_empty();
        if has_mended {
            storage::apply(&overlay, false, &**file).doing("mend")?;
            self.observer.tell("it had damage, which its parity has mended");
        }
        Ok(has_mended)
    }
}

impl std::fmt::Debug for Writer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Writer")
            .field("path", &super::location::shown(&self.path))
            .finish_non_exhaustive()
    }
}

/// The caller holds the lock, and took `base` from `disk` under it.
pub(super) fn begin<'a>(
    disk: &'a dyn Disk,
    base: &'a Snapshot,
    wish: Wish,
    observer: &Observer,
) -> Result<Transaction<'a>, Cause> {
    Ok(Transaction::begin(disk, base, Guard::new(disk, base, wish, observer)?))
}

pub(super) fn store<'a>(
    mut transaction: Transaction<'a>,
    base: &'a Snapshot,
    files: &mut [Staged],
    uses_bases: bool,
) -> Result<Vec<Stored>, Cause> {
    let mut batch = Batch::new(&mut transaction, base, uses_bases);
    let stored = files.iter_mut().map(|file| batch.add(file)).collect::<Result<_, _>>()?;
    transaction.commit().map(|()| stored)
}
