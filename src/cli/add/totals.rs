//! The last line of `add`.

use crate::archive::{Outcome, Stored};
use crate::cli::common::{count, size};

#[derive(Default)]
pub struct Totals {
    files: usize,
    duplicates: usize,
    unchanged: usize,
    /// The unchanged files that have got a new tag.
    retagged: usize,
    /// The new versions whose date is before that of the version before them.
    pub backdated: usize,
    size: u64,
    /// What the archive has grown by, with its index and its parity.
    pub growth: u64,
    /// The diagrams that stayed under a general compressor.
    pub wrapped: usize,
    /// The sources that have been deleted.
    pub deleted: usize,
}

impl Totals {
    pub fn add(&mut self, Stored { entry, outcome, is_retagged, is_backdated, .. }: &Stored) {
        if !entry.is_file() {
            return;
        } else if *outcome == Outcome::Unchanged {
            self.unchanged += 1;
            self.retagged += usize::from(*is_retagged);
            return;
        }
        self.files += 1;
        self.backdated += usize::from(*is_backdated);
        self.size += entry.source().size;
        self.duplicates += usize::from(*outcome == Outcome::Duplicate);
    }
}

impl std::fmt::Display for Totals {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "added {}", count(self.files, "file"))?;
        if self.duplicates > 0 {
            write!(f, " (including {})", count(self.duplicates, "duplicate"))?;
        }
        if self.files > 0 {
            write!(f, ": {} stored in {}", size(self.size), size(self.growth))?;
        }
        if self.growth < self.size {
            let saved = 100.0 - 100.0 * self.growth as f64 / self.size as f64;
            write!(f, ", saved {:.1}%", saved.min(99.9))?;
        }
        if self.unchanged > 0 {
            write!(f, "; {} unchanged", self.unchanged)?;
        }
        if self.retagged > 0 {
            write!(f, " ({} with new tags)", self.retagged)?;
        }
        if self.deleted > 0 {
            write!(f, "; deleted {}", count(self.deleted, "source"))?;
        }
        if self.wrapped > 0 {
            let wrapped = count(self.wrapped, "compressed diagram");
            write!(f, "; {wrapped} kept byte for byte, which --unwrap would store far smaller")?;
        }
        Ok(())
    }
}
