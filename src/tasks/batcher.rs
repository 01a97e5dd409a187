//! Staged files that wait for a commit.

use std::time::Duration;

use crate::Limits;
use crate::archive::internal::Backlog;
use crate::archive::{ArchiveError, Staged, Stored, Writer};
use crate::cancel::CancelToken;

const MAX_WAIT: Duration = Duration::from_secs(30);

pub struct Batcher {
    writer: Writer,
    files: Vec<Staged>,
    backlog: Backlog,
    owes_parity: bool,
}

impl Batcher {
    pub fn new(writer: Writer, limits: &Limits) -> Self {
        let backlog = Backlog::new(limits, MAX_WAIT);
        Self { writer, files: Vec::new(), backlog, owes_parity: false }
    }

    /// Returns whether a commit is due.
    pub fn push(&mut self, mut file: Staged) -> Result<bool, ArchiveError> {
        self.writer.choose_base(&mut file)?;
        self.backlog.add(file.content().stored);
        self.files.push(file);
        Ok(self.backlog.is_due())
    }

    #[cfg(feature = "python")]
    pub fn is_empty(&self) -> bool {
        self.files.is_empty()
    }

    /// After a failure the files wait on. A commit that has begun is not cancelled.
    pub fn commit(&mut self, is_more_to_come: bool) -> Result<Vec<Stored>, ArchiveError> {
        let writer = self.writer.clone();
        let writer = if is_more_to_come { writer.deferring_parity() } else { writer };
        let stored = CancelToken::default().scope(|| writer.commit_all(&mut self.files))?;
        self.files.clear();
        self.backlog.clear();
        self.owes_parity = is_more_to_come;
        Ok(stored)
    }

    /// For when more was to come, and did not.
    pub fn cover(&self) -> Result<(), ArchiveError> {
        if self.owes_parity { self.writer.cover() } else { Ok(()) }
    }
}
