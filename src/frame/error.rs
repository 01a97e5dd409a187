//! Why a frame could not be written or read.

use std::io;

use crate::codec::Corrupt;
use crate::format::ParseError;

/// Why a frame could not be written or read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FrameError {
    /// Reading the input failed.
    #[error("cannot read: {0}")]
    Read(#[source] io::Error),
    /// Writing the output failed.
    #[error("cannot write: {0}")]
    Write(#[source] io::Error),
    /// The input does not start as a frame does.
    #[error("not a bddarc frame; `bddarc info` tells what a file is")]
    NotAFrame,
    /// The frame is cut short or has changed since it was written.
    #[error("damaged frame: {0}; restore it from another copy")]
    Damaged(String),
    /// The frame is whole, and uses a version, format or codec that this release does not know.
    #[error("the frame uses {0}, which this release does not know; upgrade bddarc")]
    Unsupported(String),
    /// Decoding would take more memory than the budget.
    #[error(
        "decoding needs {} MiB of memory and the budget is {} MiB; raise it with --memory",
        needed.div_ceil(1 << 20),
        budget >> 20
    )]
    #[non_exhaustive]
    OverBudget {
        /// The bytes needed.
        needed: u64,
        /// The bytes allowed.
        budget: u64,
    },
    /// The system gave less memory than the budget allows.
    #[error("out of memory; the data is not at fault, so free some or raise the process's limit")]
    OutOfMemory,
    /// What was just encoded does not decode to the input, which points to faulty hardware.
    #[error(
        "the compressed data failed its check, so nothing was stored; test this machine's memory"
    )]
    CheckFailed,
    /// A diagram was asked for, and the frame holds none.
    #[error(transparent)]
    NoDiagram(#[from] ParseError),
    /// The frame was cut out of an archive, where it is coded against another.
    #[error("the frame is coded against another one of its archive; read it from there")]
    NeedsBase,
    /// What did not fit in memory did not fit on the disk either.
    #[error("cannot use {0}")]
    Spill(#[source] io::Error),
    /// A diagram too large to be read twice turned out to be broken.
    #[error("{0}; so it cannot be made canonical, and nothing was stored; leave out --canonical")]
    NotCanonical(ParseError),
}

impl From<Corrupt> for FrameError {
    fn from(fault: Corrupt) -> Self {
        if fault == Corrupt::NO_MEMORY { Self::OutOfMemory } else { Self::damaged(fault.0) }
    }
}

impl FrameError {
    pub(crate) fn damaged(cause: &str) -> Self {
        Self::Damaged(cause.into())
    }

    /// Whether the stored data is at fault, and not the surroundings or the request.
    pub fn is_damage(&self) -> bool {
        matches!(self, Self::NotAFrame | Self::Damaged(_))
    }
}
