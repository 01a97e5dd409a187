//! The threads that commit staged files in batches, and then delete their sources. Each lane has
//! one, so that no small file waits while a large one is coded against its base.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use super::Message;
use super::ingest::{self, Job, Verdict};
use crate::archive::model::metadata;
use crate::archive::write::sources::{Removed, Remover};
use crate::archive::{Outcome, Staged, Stored, Writer};
use crate::budget::commands::DAEMON_BACKLOG;
use crate::daemon::Shared;
use crate::escape::EscapedPath;
use crate::lock::LockExt;
use crate::serving::log;

/// A batch ends at a pause in the arrivals, or at any of these limits. They are lower than those of
/// `add`, since a job may be waiting for its flush.
const PAUSE: Duration = Duration::from_millis(20);
const MAX_GATHERING: Duration = Duration::from_millis(500);
const MAX_FILES: usize = 4096;
const MAX_BYTES: u64 = 32 << 20;
/// How long a stop waits for a commit. One that is abandoned loses nothing.
const MAX_STOP: Duration = Duration::from_secs(10);

pub(super) struct Ready {
    pub job: Job,
    pub path: PathBuf,
    pub staged: Staged,
}

pub(super) struct Committer {
    pub sender: mpsc::SyncSender<Ready>,
    /// Locked during a commit, and emptied by a stop.
    writer: Arc<Mutex<Option<Writer>>>,
}

impl Committer {
    pub fn start(shared: Arc<Shared>, writer: Writer) -> Self {
        let (sender, arrivals) = mpsc::sync_channel(8);
        let committer = Self { sender, writer: Arc::new(Mutex::new(Some(writer.clone()))) };
        let guarded = committer.writer.clone();
        std::thread::spawn(move || {
            let max_bytes = MAX_BYTES.min(DAEMON_BACKLOG.of(shared.settings.reading.limits.memory));
            while let Some(batch) = gather(&shared, &arrivals, &writer, max_bytes) {
                let Some(writer) = &*guarded.lock_ignoring_poison() else {
                    break;
                };
                let _ = shared.to_watch.send(commit(&shared, writer, batch));
            }
        });
        committer
    }

    /// Lets the commit that is under way end, and allows no other.
    pub fn stop(&self) {
        let start = Instant::now();
        while self.writer.try_lock().map(|mut writer| writer.take()).is_err()
            && start.elapsed() < MAX_STOP
        {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

fn gather(
    shared: &Shared,
    arrivals: &mpsc::Receiver<Ready>,
    writer: &Writer,
    max_bytes: u64,
) -> Option<Vec<Ready>> {
    let choose_base = |mut ready: Ready| {
        let need = ingest::memory_for(&ready.job, &shared.settings);
        let _loan = shared.cache.memory.gate_for(need).borrow(need);
        // An error or a fault of ours only leaves the file without a base.
        let _ = catch_unwind(AssertUnwindSafe(|| writer.choose_base(&mut ready.staged)));
        ready
    };
    let mut batch = vec![choose_base(arrivals.recv().ok()?)];
    let (start, mut bytes) = (Instant::now(), batch[0].staged.content().stored);
    while batch.len() < MAX_FILES && bytes < max_bytes && start.elapsed() < MAX_GATHERING {
        let Ok(ready) = arrivals.recv_timeout(PAUSE) else { break };
        bytes += ready.staged.content().stored;
        batch.push(choose_base(ready));
    }
    Some(batch)
}

/// Stores a batch in one commit, and then deletes the sources that are to go.
///
/// The directories that the files lie in come first in the commit, so that their modes are kept.
/// Nothing is deleted unless the commit has succeeded, and no file that may be unfinished.
fn commit(shared: &Shared, writer: &Writer, batch: Vec<Ready>) -> Message {
    let settings = &shared.settings;
    let above = batch.iter().flat_map(|ready| ready.job.path.ancestors().skip(1));
    let above = BTreeSet::from_iter(above.filter(|path| path.file_name().is_some()));
    // One that has gone since is no reason not to store what was in it.
    let mut staged =
        Vec::from_iter(above.iter().filter_map(|path| ingest::stage_special(shared, path).ok()));
    let (directories, mut sources) = (staged.len(), Vec::new());
    let mut run = shared.run.lock_ignoring_poison();
    let mark = run.mark;
    for mut ready in batch {
        // Where sources are deleted, a whole file that is there must have been written anew.
        let is_new_file = settings.removal.is_some()
            && ready.job.stamp.is_file
            && !ready.staged.content().may_be_unfinished();
        let was_written = (is_new_file || ready.job.is_unwritten).then_some(is_new_file);
        ready.staged.join_run(mark, was_written);
        sources.push((ready.job, ready.path, ready.staged.warning()));
        staged.push(ready.staged);
    }
    let store = || shared.archive().and_then(|_| writer.commit_with_token(&mut staged));
    let store =
        AssertUnwindSafe(|| shared.cache.scratch.evicting_if_full(&settings.archive, store));
    let (stored, token) = match catch_unwind(store) {
        Ok(Ok(committed)) => committed,
        failure => {
            let error = match failure {
                Ok(Err(error)) => error.to_string(),
                _ => "internal error in a commit; its files are left as they are".into(),
            };
            let failed = |(job, ..): (Job, _, _)| (job, Verdict::Failed(error.clone()));
            return Message::Done(sources.into_iter().map(failed).collect(), None);
        }
    };
    for stored in &stored[directories..] {
        run.note(&stored.entry);
    }
    drop(run);
    drop(staged);
    if stored.iter().any(|it| it.entry.is_file() && it.entry.metadata.run == Some(mark)) {
        shared.status.lock().last_stored = Some(metadata::now().as_secs() as i64);
    }
    account(shared, &stored);
    let mut remover =
        settings.removal.map(|it| Remover::new(&settings.directory, &settings.archive, it));
    let finish = |((job, path, warning), stored): ((Job, PathBuf, Option<String>), &Stored)| {
        if stored.is_overtaken || !stored.entry.is_file() {
            return (job, if stored.is_overtaken { Verdict::Changed } else { Verdict::Kept });
        }
        let remover = remover.as_mut().filter(|_| !stored.entry.content.may_be_unfinished());
        let of_empty = || "it is empty; it is stored as plain bytes".into();
        if let Some(warning) = warning.or_else(|| (job.stamp.size == 0).then(of_empty)) {
            let kept = if remover.is_none() { ", and kept" } else { "" };
            log::warning(format!("{}: {warning}{kept}", path.escaped()));
        }
        let removed = remover.map(|remover| {
            shared.deleting.lock_ignoring_poison().push(job.stamp);
            let removed = remover.remove(&job.path, &stored.entry);
            shared.deleting.lock_ignoring_poison().retain(|stamp| *stamp != job.stamp);
            removed
        });
        let verdict = match removed {
            None | Some(Ok(Removed::NotThroughLink)) => Verdict::Kept,
            Some(Err(error)) => match Verdict::from(error) {
                Verdict::Failed(error) => {
                    Verdict::Failed(format!("stored, but not deleted: {error}"))
                }
                verdict => verdict,
            },
            Some(Ok(removed)) => {
                shared.status.lock().removed += u64::from(removed == Removed::Now);
                Verdict::Gone
            }
        };
        (job, verdict)
    };
    Message::Done(
        sources.into_iter().zip(&stored[directories..]).map(finish).collect(),
        Some(token),
    )
}

fn account(shared: &Shared, stored: &[Stored]) {
    let new = || stored.iter().filter(|it| it.entry.is_file() && it.outcome != Outcome::Unchanged);
    let bytes_in: u64 = new().map(|stored| stored.entry.content.size).sum();
    let bytes_out: u64 = new()
        .filter(|stored| stored.outcome == Outcome::Added)
        .map(|stored| stored.entry.content.stored)
        .sum();
    let (Some(first), count) = (new().next(), new().count() as u64) else { return };
    let others = if count > 1 { format!(" and {} more", count - 1) } else { String::new() };
    log::info(format!("stored {}{others}: {bytes_in} bytes in {bytes_out}", first.entry.name()));
    let mut status = shared.status.lock();
    status.stored += count;
    status.bytes_in += bytes_in;
    status.bytes_out += bytes_out;
}
