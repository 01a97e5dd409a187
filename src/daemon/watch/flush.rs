//! Waiting until every file that was finished at some moment is stored.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use tokio::sync::oneshot;

use super::ingest::{Job, Verdict};
use super::ledger::Ledger;
use crate::archive::fs::Stamp;

pub type Reply = oneshot::Sender<Result<(), String>>;

pub(super) struct Flush {
    /// Empty under `once`, where files do not skip the rest of their settling.
    pub replies: Vec<Reply>,
    /// The files that it waits for, as they were when it began.
    outstanding: FxHashMap<PathBuf, Stamp>,
    /// Jobs up to this one began too early to count.
    serial: u64,
    /// Whether the scan left files out, or the archive has lost some since, so that another flush must follow this one.
    pub is_partial: bool,
    pub error: Option<String>,
}

impl Flush {
    /// Starts a flush. Call it right after a full scan, so that the ledger knows every file.
    pub fn begin(replies: Vec<Reply>, error: Option<String>, ledger: &mut Ledger) -> Self {
        let outstanding = ledger.pending().map(|(path, stamp)| (path.clone(), stamp)).collect();
        let flush = Self {
            replies,
            outstanding,
            serial: ledger.serial,
            is_partial: ledger.overflowed,
            error,
        };
        flush.outstanding.keys().for_each(|path| flush.hurry(path, ledger));
        flush
    }

    fn hurry(&self, path: &Path, ledger: &mut Ledger) {
        if !self.replies.is_empty() {
            ledger.hurry(path);
        }
    }

    /// Takes note of what became of a file. Call it when the ledger has taken in the job's verdict
    /// and looked at the file again.
    pub fn note(&mut self, job: &Job, verdict: &Verdict, ledger: &mut Ledger) {
        let Some(wanted) = self.outstanding.get_mut(&job.path) else { return };
        match (ledger.pending_stamp(&job.path), verdict) {
            // The flush's own scan passed over the file, since a worker had it.
            (Some(stamp), _) if job.serial <= self.serial => {
                *wanted = stamp;
                self.hurry(&job.path, ledger);
            }
            (Some(stamp), Verdict::Unsettled) if stamp == job.stamp => {}
            (_, Verdict::Changed | Verdict::Unsettled) => self.note_change(&job.path, ledger),
            (_, verdict) => {
                self.outstanding.remove(&job.path);
                if let Verdict::Failed(error) = verdict {
                    self.error = Some(error.clone());
                }
            }
        }
    }

    /// Stops waiting for a file that has gone, or has been written to since the flush began. A
    /// flush still waits for one that only has a new mode, owner or link.
    pub fn note_change(&mut self, path: &Path, ledger: &mut Ledger) {
        let stamps = self.outstanding.get(path).zip(ledger.pending_stamp(path));
        if stamps.is_some_and(|(wanted, now)| now.looks_unwritten_since(wanted)) {
            self.hurry(path, ledger);
        } else {
            self.outstanding.remove(path);
        }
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

#[cfg(test)]
mod tests {
    use std::time::{Duration, Instant};

    use super::*;

    #[test]
    fn it_waits_through_a_new_link_and_not_for_a_file_that_has_gone() {
        let folder = tempfile::tempdir().unwrap();
        let [path, link] = ["x", "link"].map(|name| folder.path().join(name));
        std::fs::write(&path, "x").unwrap();
        let mut ledger = Ledger::new(Duration::from_secs(1000));
        let look = |ledger: &mut Ledger| match path.metadata() {
            Ok(found) => _ = ledger.observe(&path, Stamp::of(&found), Duration::ZERO),
            Err(_) => ledger.vanished(&path),
        };
        look(&mut ledger);
        let mut flush = Flush::begin(vec![oneshot::channel().0], None, &mut ledger);
        let mut is_done_after = |change: &dyn Fn() -> std::io::Result<()>, verdict| {
            let job = ledger.take_due(Instant::now() + Duration::from_secs(10)).expect("hurried");
            change().unwrap();
            ledger.finish(&job, &verdict);
            look(&mut ledger);
            flush.note(&job, &verdict, &mut ledger);
            flush.is_done()
        };
        assert!(!is_done_after(&|| std::fs::hard_link(&path, &link), Verdict::Changed));
        assert!(is_done_after(&|| std::fs::remove_file(&path), Verdict::Unsettled));
    }
}
