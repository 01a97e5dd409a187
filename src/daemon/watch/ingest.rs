//! The threads that compress files. Small and large ones have a lane each, so that no small file
//! waits behind a large one.

use std::io::ErrorKind::{NotADirectory, NotFound};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use super::commit::{Committer, Ready};
use super::{Message, filter};
use crate::archive::fs::{self, Stamp, Writers};
use crate::archive::write::sources::{self, Source};
use crate::archive::{ArchiveError, At, Cause, Doing, Intake, Name, Staged};
use crate::daemon::{Settings, Shared};
use crate::escape::EscapedPath;
use crate::format;
use crate::frame;
use crate::lock::LockExt;
use crate::serving::log;

pub(in crate::daemon) struct Job {
    /// Relative to the root.
    pub path: PathBuf,
    pub stamp: Stamp,
    /// Whether it has been unchanged for the settling time. A flush hands over those that have not.
    pub is_settled: bool,
    /// For how long it has been seen with this stamp.
    pub watched: Duration,
    /// Set by the worker, if a rewrite after it was read could have the same stamp.
    pub is_too_fresh: bool,
    /// Set by the worker, if the file is a diagram that is cut short or malformed.
    pub is_broken: bool,
    /// Whether the events show that only its attributes have changed since it was stored.
    pub is_unwritten: bool,
    pub serial: u64,
}

pub(in crate::daemon) enum Verdict {
    /// Stored, and still there.
    Kept,
    /// No diagram, and not asked for.
    PassedOver,
    /// Stored and deleted, or deleted by someone else.
    Gone,
    Changed,
    /// Its writer is not done.
    Unfinished,
    /// Only time can tell whether its writer is done.
    Unsettled,
    Failed(String),
}

impl From<ArchiveError> for Verdict {
    fn from(error: ArchiveError) -> Self {
        match &*error.cause {
            Cause::Changed => Self::Changed,
            Cause::InUse => Self::Unfinished,
            _ => Self::Failed(error.to_string()),
        }
    }
}

pub(super) struct Lanes {
    shared: Arc<Shared>,
    small: mpsc::Sender<Job>,
    large: mpsc::Sender<Job>,
}

pub(super) fn memory_for(job: &Job, settings: &Settings) -> u64 {
    let size = settings.intake.likely_size(&job.path, job.stamp.size);
    frame::memory_to_compress(size, settings.reading.limits.memory)
}

impl Lanes {
    pub fn start(shared: &Arc<Shared>, [small, large]: &[Committer; 2]) -> Self {
        let lane = |to_commit: &mpsc::SyncSender<Ready>| {
            let (to_lane, jobs) = mpsc::channel::<Job>();
            let jobs = Arc::new(Mutex::new(jobs));
            for _ in 0..shared.settings.reading.limits.threads {
                let (shared, jobs, to_commit) = (shared.clone(), jobs.clone(), to_commit.clone());
                std::thread::spawn(move || work(&shared, &jobs, &to_commit));
            }
            to_lane
        };
        Self { shared: shared.clone(), small: lane(&small.sender), large: lane(&large.sender) }
    }

    /// Gives a job to a worker. Returns false if the lane has no workers left.
    pub fn send(&self, job: Job) -> bool {
        let is_small = self.shared.cache.memory.is_small(memory_for(&job, &self.shared.settings));
        if is_small { &self.small } else { &self.large }.send(job).is_ok()
    }
}

fn work(
    shared: &Shared,
    jobs: &Mutex<mpsc::Receiver<Job>>,
    to_commit: &mpsc::SyncSender<Ready>,
) -> Option<()> {
    loop {
        let mut job = jobs.lock_ignoring_poison().recv().ok()?;
        let path = shared.settings.directory.join(&job.path);
        // A fault of ours in one file must not end the work on all the others.
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            let staged = match job.stamp.is_file {
                true => stage(shared, &mut job, &path),
                false => stage_special(shared, &job.path).map_err(Verdict::from),
            };
            let has_gone = || {
                path.symlink_metadata()
                    .is_err_and(|it| matches!(it.kind(), NotFound | NotADirectory))
            };
            staged.map_err(|verdict| if has_gone() { Verdict::Gone } else { verdict })
        }));
        match outcome.unwrap_or_else(|_| {
            Err(Verdict::Failed(format!(
                "{}: internal error; the file is left as it is",
                path.escaped()
            )))
        }) {
            Ok(staged) => to_commit.send(Ready { job, path, staged }).ok()?,
            Err(verdict) => shared.to_watch.send(Message::Done(vec![(job, verdict)], None)).ok()?,
        }
    }
}

/// Returns whether the file is to be stored, judging by its name or its first bytes.
pub(super) fn is_wanted(
    settings: &Settings,
    relative: &Path,
    source: &Source,
) -> Result<bool, ArchiveError> {
    let identity =
        |found: std::io::Result<std::fs::Metadata>| found.ok().map(|found| fs::identity(&found));
    if identity(source.file.metadata()) == identity(settings.archive.metadata()) {
        return Ok(false);
    } else if settings.filter.takes(relative) {
        return Ok(true);
    }
    has_diagram(&settings.intake, source).at(&settings.directory.join(relative))
}

fn has_diagram(intake: &Intake, source: &Source) -> Result<bool, Cause> {
    let (mut file, mut start) = (source.reader()?, Vec::new());
    if intake.unwrap {
        let probe = intake.probe(&mut file, &mut start)?;
        if probe.wrapper.is_some() {
            return Ok(probe.wraps_diagram);
        }
    }
    file.take(format::SNIFF_LENGTH as u64).read_to_end(&mut start).doing("read")?;
    Ok(format::sniff(&start).is_some())
}

fn stage(shared: &Shared, job: &mut Job, path: &Path) -> Result<Staged, Verdict> {
    let settings = &shared.settings;
    let source = Source::open(path)?.watched_for(job.watched);
    job.is_too_fresh = source.is_too_fresh();
    match fs::writers(&source.file) {
        _ if source.stamp != job.stamp => return Err(Verdict::Changed),
        Writers::Some => return Err(Verdict::Unfinished),
        Writers::Unknown(_) if !job.is_settled => return Err(Verdict::Unsettled),
        _ => {}
    }
    if !is_wanted(settings, &job.path, &source)? {
        return Err(Verdict::PassedOver);
    }
    let name = Name::for_path(&job.path).map_err(|error| Cause::from(error).at(path))?;
    let need = memory_for(job, settings);
    let _loan = shared.cache.memory.gate_for(need).borrow(need);
    let staged = shared.cache.scratch.evicting_if_full(&settings.archive, || {
        source.stage(name.clone(), &settings.tags, &*shared.archive()?, &settings.intake)
    })?;
    job.is_broken = filter::is_broken(&job.path, staged.content());
    if !job.is_settled && (staged.content().may_be_unfinished() || staged.kept_wrapped.is_some()) {
        return Err(Verdict::Unsettled);
    } else if let Some(warning) = staged.wrapper_warning() {
        log::warning(format!("{}: {warning}", path.escaped()));
    }
    Ok(staged)
}

/// Stages a directory or a link.
pub(super) fn stage_special(shared: &Shared, relative: &Path) -> Result<Staged, ArchiveError> {
    let (settings, archive) = (&shared.settings, shared.archive()?);
    let path = settings.directory.join(relative);
    let name = Name::for_path(relative).map_err(|error| Cause::from(error).at(&path))?;
    let found = path.symlink_metadata().doing("read").at(&path)?;
    if !found.is_dir() && !found.is_symlink() {
        return Err(Cause::Changed.at(&path));
    }
    // Deleting sources changes a directory's time, so there the first one stays.
    let first = archive
        .latest(&name)?
        .filter(|it| it.is_directory() && found.is_dir() && settings.removal.is_some());
    let staged = sources::stage_special(&path, &found, name, &settings.tags, &archive)?;
    Ok(match first {
        Some(first) => staged.with_time_of(&first.metadata),
        None => staged,
    })
}
