//! Why bytes could not be read as a diagram.

use super::{Format, Wrapper};

/// Why bytes could not be read as a diagram.
// Release 0.2.0 reads these messages back from manifests. So the words "incomplete" and "malformed"
// at the start, and all of the first message, must not change while it may share an archive with us.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum ParseError {
    /// The content looks like none of the known formats.
    #[error("not a decision diagram in any known format")]
    Unrecognised,
    /// The file starts as a diagram and ends too soon.
    #[error("incomplete {format} file: {place}: {cause}")]
    #[non_exhaustive]
    Truncated {
        /// The format that it starts in.
        format: Format,
        /// Where it ends, such as `line 7` or `byte 120`.
        place: String,
        /// What is missing.
        cause: String,
    },
    /// The file starts as a diagram and breaks its format's rules.
    #[error("malformed {format} file: {place}: {cause}")]
    #[non_exhaustive]
    Malformed {
        /// The format that it starts in.
        format: Format,
        /// Where the fault is, such as `line 7` or `byte 120`.
        place: String,
        /// The broken rule.
        cause: String,
    },
    /// The graph can be stored, but the file does not settle which function it stands for.
    #[error("ambiguous {format} file: {cause}")]
    #[non_exhaustive]
    Ambiguous {
        /// The file's format.
        format: Format,
        /// What is left open.
        cause: String,
    },
    /// The diagram does not fit in the memory budget, which is given in bytes.
    #[error("the diagram is too large for the memory budget of {} MiB; raise it with --memory", .0 >> 20)]
    OverBudget(u64),
    /// As [`OverBudget`](Self::OverBudget), where the need is known.
    #[error(
        "the diagram needs about {} MiB of memory and the budget is {} MiB; raise it with --memory",
        needed.div_ceil(1 << 20),
        budget >> 20
    )]
    #[non_exhaustive]
    TooLarge {
        /// The bytes needed.
        needed: u64,
        /// The bytes allowed.
        budget: u64,
    },
    /// The file is compressed, and cannot be decompressed.
    #[error("broken {wrapper} file: {cause}")]
    #[non_exhaustive]
    Wrapped {
        /// Its compressor.
        wrapper: Wrapper,
        /// What that says.
        cause: String,
    },
    /// The file is compressed with a filter or a dictionary that is not available here.
    #[error(
        "the {0} file needs a filter or a dictionary that bddarc does not have; decompress it first"
    )]
    UnsupportedWrapper(Wrapper),
}

impl ParseError {
    /// Returns whether the file is at fault, and not the budget or this release.
    pub(crate) fn is_broken(&self) -> bool {
        matches!(self, Self::Truncated { .. } | Self::Malformed { .. } | Self::Wrapped { .. })
    }
}

/// The ways in which a parser can fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FaultKind {
    Truncated,
    Malformed,
    TooLarge,
    /// The file is valid, but does not say which function it holds.
    Ambiguous,
}

/// An error of a parser. Its byte offset has yet to be turned into a line number.
#[derive(Debug)]
pub(crate) struct Fault {
    pub kind: FaultKind,
    pub offset: usize,
    pub cause: String,
}

/// A file for which the system has no memory is treated as one that is beyond the budget.
impl From<std::collections::TryReserveError> for Fault {
    #[cold]
    fn from(_: std::collections::TryReserveError) -> Self {
        Self::too_large()
    }
}

impl Fault {
    #[cold]
    pub fn truncated(offset: usize, cause: impl Into<String>) -> Self {
        Self { kind: FaultKind::Truncated, offset, cause: cause.into() }
    }

    #[cold]
    pub fn malformed(offset: usize, cause: impl Into<String>) -> Self {
        Self { kind: FaultKind::Malformed, offset, cause: cause.into() }
    }

    #[cold]
    pub fn ambiguous(offset: usize, cause: impl Into<String>) -> Self {
        Self { kind: FaultKind::Ambiguous, offset, cause: cause.into() }
    }

    #[cold]
    pub fn too_large() -> Self {
        Self { kind: FaultKind::TooLarge, offset: 0, cause: String::new() }
    }

    #[cold]
    pub fn undefined(offset: usize, id: u64) -> Self {
        Self::malformed(offset, format!("node {id} is used before it is defined"))
    }

    #[cold]
    pub fn unordered(offset: usize) -> Self {
        Self::malformed(offset, "a child is not below its parent in the variable order")
    }

    /// Turns the fault into an error that names its line or byte in the file `bytes`.
    pub(super) fn locate(self, format: Format, bytes: &[u8]) -> ParseError {
        self.locate_after(0, format, bytes)
    }

    /// Does what [`locate`](Self::locate) does, for a part of a file. `passed` is the
    /// [extent](Format::extent) of what came before `bytes`.
    pub(super) fn locate_after(self, passed: u64, format: Format, bytes: &[u8]) -> ParseError {
        if self.kind == FaultKind::Ambiguous {
            return ParseError::Ambiguous { format, cause: self.cause };
        }
        let (before, _) = bytes.split_at(self.offset.min(bytes.len()));
        let mut truncated = self.kind == FaultKind::Truncated;
        let place = if format.is_text() {
            // If no line end or separator follows the fault, the file was most likely cut there.
            let rest = &bytes[before.len()..];
            truncated |= !rest.iter().any(|byte| b"\n\r|}".contains(byte));
            format!("line {}", passed + format.extent(before) + 1)
        } else {
            format!("byte {}", passed + format.extent(before))
        };
        if truncated {
            ParseError::Truncated { format, place, cause: self.cause }
        } else {
            ParseError::Malformed { format, place, cause: self.cause }
        }
    }
}
