//! The threads that compress files. Small and large ones have a lane each, so that no small file
//! waits behind a large one.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use super::Message;
use super::commit::Ready;
use crate::archive::files::{self, Source, Stamp, Writers};
use crate::archive::pool::MemoryGate;
use crate::archive::{ArchiveError, At, Cause, Doing, Name, storage};
use crate::daemon::{Settings, Shared};
use crate::{Options, format, frame};

const LONGEST_SMALL: u64 = 8 << 20;

pub(in crate::daemon) struct Job {
    /// Relative to the root.
    pub path: PathBuf,
    pub stamp: Stamp,
    /// Whether it has been unchanged for the settling time. A flush hands over those that have not.
    pub is_settled: bool,
    pub serial: u64,
}

pub(in crate::daemon) enum Verdict {
    /// Stored or passed over, and still there.
    Kept,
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
    small: mpsc::Sender<Job>,
    large: mpsc::Sender<Job>,
}

impl Lanes {
    pub fn start(shared: &Arc<Shared>, to_commit: &mpsc::SyncSender<Ready>) -> Self {
        let limits = shared.settings.reading.limits;
        let lane = |memory: u64| {
            let (to_lane, jobs) = mpsc::channel::<Job>();
            let lane = Arc::new((Mutex::new(jobs), MemoryGate::new(memory)));
            for _ in 0..limits.threads {
                let (shared, lane, to_commit) = (shared.clone(), lane.clone(), to_commit.clone());
                std::thread::spawn(move || work(&shared, &lane.0, &lane.1, &to_commit));
            }
            to_lane
        };
        Self { small: lane(limits.memory / 8), large: lane(limits.memory) }
    }

    /// False if the lane has no workers left.
    pub fn send(&self, job: Job) -> bool {
        if job.stamp.size <= LONGEST_SMALL { &self.small } else { &self.large }.send(job).is_ok()
    }
}

fn work(
    shared: &Shared,
    jobs: &Mutex<mpsc::Receiver<Job>>,
    gate: &MemoryGate,
    to_commit: &mpsc::SyncSender<Ready>,
) -> Option<()> {
    loop {
        let job = jobs.lock().unwrap_or_else(PoisonError::into_inner).recv().ok()?;
        let path = shared.settings.directory.join(&job.path);
        // A fault of ours in one file must not end the work on all the others.
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            stage(shared, &job, &path, gate)
        }));
        match outcome.unwrap_or_else(|_| {
            Err(Verdict::Failed(format!(
                "{}: internal error; the file is left as it is",
                path.display()
            )))
        }) {
            Ok(staged) => to_commit.send(Ready { job, path, staged }).ok()?,
            Err(verdict) => shared.to_watch.send(Message::Done(vec![(job, verdict)])).ok()?,
        }
    }
}

/// Whether the file is one to store, by its name or its first bytes.
pub(super) fn is_wanted(
    settings: &Settings,
    relative: &Path,
    source: &Source,
) -> Result<bool, ArchiveError> {
    let identity = |found: std::io::Result<std::fs::Metadata>| {
        found.ok().map(|found| storage::identity(&found))
    };
    if identity(source.file.metadata()) == identity(settings.archive.metadata()) {
        return Ok(false);
    } else if settings.filter.takes(relative) {
        return Ok(true);
    }
    let mut start = Vec::new();
    source
        .reader()?
        .take(format::SNIFF_LENGTH as u64)
        .read_to_end(&mut start)
        .doing("read")
        .at(&settings.directory.join(relative))?;
    Ok(format::sniff(&start).is_some())
}

fn stage(
    shared: &Shared,
    job: &Job,
    path: &Path,
    gate: &MemoryGate,
) -> Result<crate::archive::Staged, Verdict> {
    let settings = &shared.settings;
    let source = Source::open(path).map_err(|error| {
        if path.try_exists().is_ok_and(|exists| !exists) { Verdict::Gone } else { error.into() }
    })?;
    match files::writers(&source.file) {
        _ if source.stamp != job.stamp => return Err(Verdict::Changed),
        Writers::Some => return Err(Verdict::Unfinished),
        Writers::Unknown(_) if !job.is_settled => return Err(Verdict::Unsettled),
        _ => {}
    }
    if !is_wanted(settings, &job.path, &source)? {
        return Err(Verdict::Kept);
    }
    let name = Name::for_path(&job.path).map_err(|error| Cause::from(error).at(path))?;
    let limits = settings.reading.limits;
    let _loan = gate.borrow(frame::memory_to_compress(job.stamp.size, limits.memory));
    let staged = source.stage(
        name,
        &settings.tags,
        &*shared.live.current()?,
        &Options::default().with_codec(settings.codec).with_limits(limits),
    )?;
    if !job.is_settled && staged.content().may_be_unfinished() {
        Err(Verdict::Unsettled)
    } else {
        Ok(staged)
    }
}
