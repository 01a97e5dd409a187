//! The thread that commits staged files in batches, and then deletes their sources.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError, mpsc};
use std::time::{Duration, Instant};

use super::Message;
use super::ingest::{Job, Verdict};
use crate::archive::{Outcome, Staged, Stored, Writer, files};
use crate::daemon::Shared;
use crate::serving::log;

/// A batch ends at a pause in the arrivals, or at any of these limits.
const PAUSE: Duration = Duration::from_millis(20);
const LONGEST_GATHERING: Duration = Duration::from_millis(500);
const MOST_FILES: usize = 4096;
const MOST_BYTES: u64 = 32 << 20;
/// How long a stop waits for a commit. One that is abandoned loses nothing.
const LONGEST_STOP: Duration = Duration::from_secs(10);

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
        let committer = Self { sender, writer: Arc::new(Mutex::new(Some(writer))) };
        let writer = committer.writer.clone();
        std::thread::spawn(move || {
            while let Some(batch) = gather(&arrivals) {
                let Some(writer) = &*writer.lock().unwrap_or_else(PoisonError::into_inner) else {
                    break;
                };
                let _ = shared.to_watch.send(Message::Done(commit(&shared, writer, batch)));
            }
        });
        committer
    }

    /// Lets the commit that is under way end, and allows no other.
    pub fn stop(&self) {
        let start = Instant::now();
        while self.writer.try_lock().map(|mut writer| writer.take()).is_err()
            && start.elapsed() < LONGEST_STOP
        {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

fn gather(arrivals: &mpsc::Receiver<Ready>) -> Option<Vec<Ready>> {
    let mut batch = vec![arrivals.recv().ok()?];
    let (start, mut bytes) = (Instant::now(), batch[0].staged.content().stored);
    while batch.len() < MOST_FILES && bytes < MOST_BYTES && start.elapsed() < LONGEST_GATHERING {
        let Ok(ready) = arrivals.recv_timeout(PAUSE) else { break };
        bytes += ready.staged.content().stored;
        batch.push(ready);
    }
    Some(batch)
}

fn commit(shared: &Shared, writer: &Writer, batch: Vec<Ready>) -> Vec<(Job, Verdict)> {
    let (mut sources, mut staged) = (Vec::new(), Vec::new());
    for ready in batch {
        let warning = ready
            .staged
            .fallback()
            .filter(|fallback| fallback.deserves_warning())
            .map(ToString::to_string);
        sources.push((ready.job, ready.path, warning));
        staged.push(ready.staged);
    }
    let stored = match writer.commit(staged) {
        Ok(stored) => stored,
        Err(error) => {
            return sources
                .into_iter()
                .map(|(job, ..)| (job, Verdict::Failed(error.to_string())))
                .collect();
        }
    };
    account(shared, &stored);
    let finish = |((job, path, warning), stored): ((Job, PathBuf, Option<String>), Stored)| {
        let removal = shared.settings.removal.filter(|_| !stored.entry.content.may_be_unfinished());
        if let Some(warning) =
            warning.or_else(|| (job.stamp.size == 0).then(|| "it is empty".into()))
        {
            log::warning(format!(
                "{}: {warning}; it is stored as plain bytes{}",
                path.display(),
                if removal.is_none() { ", and kept" } else { "" }
            ));
        }
        let verdict = match removal.map(|caution| files::remove_source(&path, job.stamp, caution)) {
            None => Verdict::Kept,
            Some(Err(error)) if path.exists() => match Verdict::from(error) {
                Verdict::Failed(error) => {
                    Verdict::Failed(format!("stored, but not deleted: {error}"))
                }
                verdict => verdict,
            },
            Some(outcome) => {
                shared.status.lock().removed += u64::from(outcome.is_ok());
                Verdict::Gone
            }
        };
        (job, verdict)
    };
    sources.into_iter().zip(stored).map(finish).collect()
}

fn account(shared: &Shared, stored: &[Stored]) {
    let new = || stored.iter().filter(|stored| stored.outcome != Outcome::Unchanged);
    let bytes_in: u64 = new().map(|stored| stored.entry.content.size).sum();
    let bytes_out: u64 = new()
        .filter(|stored| stored.outcome == Outcome::Added)
        .map(|stored| stored.entry.content.stored)
        .sum();
    let (Some(first), count) = (new().next(), new().count() as u64) else { return };
    let others = if count > 1 { format!(" and {} more", count - 1) } else { String::new() };
    log::info(format!("stored {}{others}: {bytes_in} bytes in {bytes_out}", first.entry.name()));
    let mut status = shared.status.lock();
    (status.stored, status.bytes_in, status.bytes_out) =
        (status.stored + count, status.bytes_in + bytes_in, status.bytes_out + bytes_out);
}
