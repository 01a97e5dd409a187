//! Committing staged files in batches, and deleting their sources.

use super::totals::Totals;
use crate::archive::write::sources::{Removed, Remover};
use crate::archive::{ArchiveError, Entry, Staged};
use crate::cli::common::{Failure, Failures, print_name, warn};
use crate::escape::EscapedPath;
use crate::tasks::{Batcher, SourceFile};

pub struct Adder<'a> {
    batcher: Batcher,
    remover: Option<Remover<'a>>,
    failures: &'a Failures,
    is_verbose: bool,
    /// The sources of the files that wait for a commit.
    sources: Vec<&'a SourceFile>,
    /// Sources that are deleted only at the end, since another path leads to them.
    shared: Vec<(&'a SourceFile, Entry)>,
    totals: Totals,
}

impl<'a> Adder<'a> {
    pub fn new(
        batcher: Batcher,
        remover: Option<Remover<'a>>,
        failures: &'a Failures,
        is_verbose: bool,
    ) -> Self {
        let (sources, shared, totals) = Default::default();
        Self { batcher, remover, failures, is_verbose, sources, shared, totals }
    }

    pub fn take(&mut self, file: &'a SourceFile, staged: Staged) -> Result<(), ArchiveError> {
        self.totals.wrapped += usize::from(staged.hides_diagram);
        self.sources.push(file);
        if self.batcher.push(staged)? { self.commit(true) } else { Ok(()) }
    }

    fn commit(&mut self, is_more_to_come: bool) -> Result<(), ArchiveError> {
        let stored = self.batcher.commit(is_more_to_come)?;
        for (file, stored) in std::mem::take(&mut self.sources).into_iter().zip(stored) {
            self.totals.add(&stored);
            if self.is_verbose && !stored.entry.is_directory() {
                print_name(stored.entry.name());
            }
            if stored.is_overtaken {
                let news = "was rewritten after it was read; the newer content, which another writer has stored, is the latest version";
                warn(file.path.escaped(), news);
            } else if file.is_shared {
                self.shared.push((file, stored.entry));
            } else {
                self.remove(file, &stored.entry);
            }
        }
        Ok(())
    }

    fn remove(&mut self, file: &SourceFile, entry: &Entry) {
        let Some(remover) = self.remover.as_mut().filter(|_| file.is_regular()) else { return };
        match remover.remove(&file.relative, entry) {
            Ok(Removed::Now) => self.totals.deleted += 1,
            Ok(Removed::Already) => {}
            Ok(Removed::NotThroughLink) => warn(
                file.path.escaped(),
                "stored, and kept: nothing is deleted through a symbolic link; name its real path",
            ),
            Err(error) => self.failures.report(Failure::of(
                file.path.escaped(),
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
        if let Err(error) = self.batcher.cover() {
            warn(
                error.path.escaped(),
                format!("its last commits have no parity yet: {}", error.cause),
            );
        }
    }
}
