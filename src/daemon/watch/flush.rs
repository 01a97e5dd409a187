//! Waiting until every file that was finished at some moment is stored.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;
use tokio::sync::oneshot;

use super::ingest::{Job, Verdict};
use super::ledger::Ledger;

pub type Reply = oneshot::Sender<Result<(), String>>;

pub(super) struct Flush {
    pub replies: Vec<Reply>,
    /// Whether files without a writer skip the rest of their settling.
    hurries: bool,
    outstanding: FxHashSet<PathBuf>,
    /// Jobs up to this one began too early to count.
    serial: u64,
    /// Whether the scan left files out, so that another flush must follow this one.
    pub is_partial: bool,
    pub error: Option<String>,
}

impl Flush {
    /// Call it right after a full scan.
    pub fn begin(
        replies: Vec<Reply>,
        hurries: bool,
        error: Option<String>,
        ledger: &mut Ledger,
    ) -> Self {
        let outstanding: FxHashSet<PathBuf> = ledger.pending().cloned().collect();
        outstanding.iter().filter(|_| hurries).for_each(|path| ledger.hurry(path));
        Self {
            replies,
            hurries,
            outstanding,
            serial: ledger.serial,
            is_partial: ledger.overflowed,
            error,
        }
    }

    /// Call it when the ledger has taken in a job's verdict and looked at the file again.
    pub fn note(&mut self, job: &Job, verdict: &Verdict, ledger: &mut Ledger) {
        if !self.outstanding.contains(&job.path) || matches!(verdict, Verdict::Unsettled) {
            return;
        }
        if job.serial > self.serial || !ledger.is_pending(&job.path) {
            self.outstanding.remove(&job.path);
            if let Verdict::Failed(error) = verdict {
                self.error = Some(error.clone());
            }
        } else if self.hurries {
            ledger.hurry(&job.path);
        }
    }

    /// A file that has gone, or changed since the flush began, is not waited for.
    pub fn note_change(&mut self, path: &Path) {
        self.outstanding.remove(path);
    }

    pub fn is_done(&self) -> bool {
        self.outstanding.is_empty()
    }

    pub fn answer(self) {
        for reply in self.replies {
            // The client may have gone.
            let _ = reply.send(self.error.clone().map_or(Ok(()), Err));
        }
    }
}
