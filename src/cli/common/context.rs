//! The flags that every command takes.

use std::fmt::Display;
use std::num::NonZeroUsize;
use std::path::Path;

use super::{Failure, text, warn};
use crate::Limits;
use crate::archive::{Access, Archive, RECENT, ReadOptions};
use crate::system::{self, RequestedLimits};
use crate::tasks::without_repeats;

#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
pub struct Context {
    /// Print only warnings and errors
    #[arg(short, long, global = true)]
    pub quiet: bool,
    /// Use at most N threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = at_least_one)]
    pub threads: Option<NonZeroUsize>,
    /// Keep within this much memory, such as 512MiB or 16GiB [default: 4GiB]
    #[arg(long, global = true, value_name = "SIZE", env = "BDDARC_MEMORY")]
    pub memory: Option<bytesize::ByteSize>,
    /// Read archives with ordinary reads, and not through a memory map
    #[arg(long, global = true)]
    pub no_mmap: bool,
}

pub fn at_least_one(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.parse().map_err(|_| "expected a whole number, at least 1")
}

/// Prints the warnings about an archive.
pub fn warner(path: &Path) -> impl Fn(&str) + Send + Sync + use<> {
    let path = text::shown(path);
    without_repeats(move |warning| warn(&path, warning))
}

impl Context {
    fn requested(&self) -> RequestedLimits {
        if self.memory.is_some() {
            system::limit_arenas();
        }
        RequestedLimits { memory: self.memory.map(|size| size.0), threads: self.threads }
    }

    pub fn limits(&self) -> Limits {
        self.requested().limits()
    }

    pub fn limits_for_coding(&self) -> Limits {
        self.requested().limits_for_coding()
    }

    pub fn read_options(&self) -> ReadOptions {
        ReadOptions::default().with_limits(self.limits()).with_access(if self.no_mmap {
            Access::Positioned
        } else {
            Access::Auto
        })
    }

    pub fn open(&self, path: &Path) -> Result<Archive, Failure> {
        let mut archive = Archive::open_recent(path, self.read_options(), RECENT)?;
        archive.on_warning(warner(path));
        Ok(archive)
    }

    /// Tells the user what was done, unless told to be quiet.
    pub fn note(&self, message: impl Display) {
        if !self.quiet {
            text::say(None, message);
        }
    }
}
