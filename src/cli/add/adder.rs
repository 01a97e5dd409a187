//! Committing staged files in batches, and deleting their sources.

use std::time::{Duration, Instant};

use super::gather::Wanted;
use super::totals::Totals;
use crate::Limits;
use crate::archive::files::{Removed, Remover};
use crate::archive::{ArchiveError, Entry, Staged, Writer};
use crate::cli::common::{Failure, Failures, warn};

/// A commit is made when any of these is reached, so that little waits in memory or is lost in a
/// crash.
const MOST_FILES: usize = 16_384;
const MOST_BYTES: u64 = 64 << 20;
const LONGEST_WAIT: Duration = Duration::from_secs(30);

pub struct Adder<'a> {
    writer: Writer,
    remover: Option<Remover<'a>>,
    failures: &'a mut Failures,
    batch: Vec<(&'a Wanted, Staged)>,
    bytes: u64,
    most_bytes: u64,
    since: Instant,
    /// Sources that are deleted only at the end, since another path leads to them.
    shared: Vec<(&'a Wanted, Entry)>,
    totals: Totals,
    owes_parity: bool,
}

impl<'a> Adder<'a> {
    pub fn new(
        writer: Writer,
        limits: &Limits,
        remover: Option<Remover<'a>>,
        failures: &'a mut Failures,
    ) -> Self {
        let (batch, shared, totals) = Default::default();
        let most_bytes = MOST_BYTES.min(limits.memory / 8).max(1 << 20);
        Self {
            writer,
            remover,
            failures,
            batch,
            bytes: 0,
            most_bytes,
            since: Instant::now(),
            shared,
            totals,
            owes_parity: false,
        }
    }

    pub fn take(
        &mut self,
        file: &'a Wanted,
        staged: Result<Staged, ArchiveError>,
    ) -> Result<(), Failure> {
        match staged {
            Err(error) if error.is_damage() => return Err(error.into()),
            Err(error) => self.failures.report(error),
            Ok(mut staged) => {
                self.writer.relate(&mut staged)?;
                if let Some(fallback) = staged.fallback().filter(|it| it.deserves_warning()) {
                    warn(
                        file.path.display(),
                        format!("{fallback}; it is stored whole, as plain bytes"),
                    );
                }
                if let Some(why) = &staged.kept_wrapped {
                    warn(file.path.display(), format!("is stored as it is, not unwrapped: {why}"));
                }
                self.totals.wrapped += usize::from(staged.hides_diagram);
                self.bytes += staged.content().stored;
                self.batch.push((file, staged));
            }
        }
        let is_due = self.batch.len() >= MOST_FILES
            || self.bytes >= self.most_bytes
            || self.since.elapsed() >= LONGEST_WAIT;
        if is_due { self.commit(true) } else { Ok(()) }
    }

    fn commit(&mut self, is_more_to_come: bool) -> Result<(), Failure> {
        let writer = self.writer.clone();
        let writer = if is_more_to_come { writer.deferring_parity() } else { writer };
        let (sources, staged): (Vec<_>, Vec<_>) = self.batch.drain(..).unzip();
        let stored = writer.commit(staged)?;
        self.owes_parity = is_more_to_come;
        for (file, stored) in sources.into_iter().zip(stored) {
            self.totals.add(&stored);
            if stored.is_overtaken {
                let news = "was rewritten after it was read; the newer content, which another writer has stored, is the latest version";
                warn(file.path.display(), news);
            } else if file.is_shared {
                self.shared.push((file, stored.entry));
            } else {
                self.remove(file, &stored.entry);
            }
        }
        (self.bytes, self.since) = (0, Instant::now());
        Ok(())
    }

    fn remove(&mut self, file: &Wanted, entry: &Entry) {
        let Some(remover) = self.remover.as_mut().filter(|_| file.is_regular()) else { return };
        match remover.remove(&file.relative, entry) {
            Ok(Removed::Now | Removed::Already) => {}
            Ok(Removed::NotThroughLink) => warn(
                file.path.display(),
                "stored, and kept: nothing is deleted through a symbolic link; name its real path",
            ),
            Err(error) => self.failures.report(Failure::of(
                file.path.display(),
                format!("stored, but not deleted: {}", error.cause),
            )),
        }
    }

    pub fn finish(mut self) -> Result<Totals, Failure> {
        self.commit(false)?;
        for (file, entry) in std::mem::take(&mut self.shared) {
            self.remove(file, &entry);
        }
        Ok(std::mem::take(&mut self.totals))
    }
}

impl Drop for Adder<'_> {
    fn drop(&mut self) {
        if let Some(Err(error)) = self.owes_parity.then(|| self.writer.cover()) {
            warn(
                error.path.display(),
                format!("its last commits have no parity yet: {}", error.cause),
            );
        }
    }
}
