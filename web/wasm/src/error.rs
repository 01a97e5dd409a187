//! The library's errors, sorted by what a user can do about them.
//!
//! The library's messages give advice for the command line. Where that advice would mislead in
//! JavaScript, the message is worded anew here.

use std::fmt::Display;
use std::io;

use bddarc::archive::{ArchiveError, Cause};
use bddarc::convert::ConvertError;
use bddarc::diagram::Kind;
use bddarc::format::ParseError;
use bddarc::frame::FrameError;
use bddarc::query::QueryError;
use serde::Serialize;

/// These are the values of `ErrorCode` in `package/error.ts` that arise inside the module.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Code {
    Damaged,
    NotADiagram,
    NewerRelease,
    TooLarge,
    NotFound,
    NotBoolean,
    NoSolution,
    CannotConvert,
    InvalidNames,
    InvalidArgument,
    Unreadable,
}

/// The package puts the name of the file or the entry in front of the message.
#[derive(Clone, Serialize)]
pub struct Error {
    pub code: Code,
    pub message: String,
    /// The positions of assumptions that leave no solution together.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conflict: Option<Vec<usize>>,
}

impl Error {
    pub fn new(code: Code, message: impl Display) -> Self {
        Self { code, message: message.to_string(), conflict: None }
    }

    pub fn too_large(needed: Option<u64>, budget: u64) -> Self {
        let budget = budget >> 20;
        let message = match needed.map(|bytes| bytes.div_ceil(1 << 20)) {
            Some(needed) => {
                format!("it needs about {needed} MiB of memory, and the budget is {budget} MiB")
            }
            None => format!("it needs more memory than the budget of {budget} MiB"),
        };
        Self::new(Code::TooLarge, message)
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::OutOfMemory | io::ErrorKind::StorageFull => {
                Self::new(Code::TooLarge, "it needs more memory than there is")
            }
            _ => Self::new(Code::Unreadable, format!("cannot read: {error}")),
        }
    }
}

impl From<ParseError> for Error {
    fn from(error: ParseError) -> Self {
        match error {
            ParseError::OverBudget(budget) => Self::too_large(None, budget),
            ParseError::TooLarge { needed, budget, .. } => Self::too_large(Some(needed), budget),
            ParseError::Truncated { .. }
            | ParseError::Malformed { .. }
            | ParseError::Wrapped { .. } => Self::new(Code::Damaged, error),
            _ => Self::new(Code::NotADiagram, error),
        }
    }
}

impl From<FrameError> for Error {
    fn from(error: FrameError) -> Self {
        match error {
            FrameError::OverBudget { needed, budget, .. } => Self::too_large(Some(needed), budget),
            FrameError::OutOfMemory | FrameError::Spill(_) => {
                io::Error::from(io::ErrorKind::OutOfMemory).into()
            }
            FrameError::Unsupported(_) => Self::new(Code::NewerRelease, error),
            // The frame is whole here. What it holds was no sound diagram when it was stored.
            FrameError::NoDiagram(error) => match Self::from(error) {
                error if error.code == Code::Damaged => Self { code: Code::NotADiagram, ..error },
                error => error,
            },
            FrameError::Read(error) | FrameError::Write(error) => error.into(),
            _ if error.is_damage() => Self::new(Code::Damaged, error),
            _ => Self::new(Code::Unreadable, error),
        }
    }
}

impl From<ArchiveError> for Error {
    fn from(error: ArchiveError) -> Self {
        match *error.cause {
            Cause::Entry(_, error) => error.into(),
            Cause::Io(_, error) => error.into(),
            cause @ Cause::Damaged(_) => Self::new(Code::Damaged, cause),
            cause @ Cause::Unsupported(_) => Self::new(Code::NewerRelease, cause),
            cause @ Cause::NotFound(..) => Self::new(Code::NotFound, cause),
            cause => Self::new(Code::Unreadable, cause),
        }
    }
}

impl From<QueryError> for Error {
    fn from(error: QueryError) -> Self {
        match error {
            QueryError::OverBudget { budget } => Self::too_large(None, budget),
            QueryError::TooManyVariables(_) => Self::new(Code::TooLarge, error),
            QueryError::NotBoolean(Kind::Unstated) => {
                Self::new(Code::NotBoolean, format!("{error}; state it with `kind`"))
            }
            QueryError::NotBoolean(_) => Self::new(Code::NotBoolean, error),
            QueryError::RootNeeded(2..) => {
                Self::new(Code::InvalidArgument, format!("{error}; choose it with `root`"))
            }
            QueryError::NoSolution { .. } => Self::new(Code::NoSolution, error),
            QueryError::Interrupted(error) => error.into(),
            _ => Self::new(Code::InvalidArgument, error),
        }
    }
}

impl Error {
    pub fn of_conversion(error: &ConvertError, budget: u64) -> Self {
        if let ConvertError::OverBudget { needed, .. } = error {
            return Self::too_large(Some(*needed), budget);
        }
        let message =
            error.to_string().replace("--root", "`root`").replace("--renumber", "`renumber`");
        Self::new(Code::CannotConvert, message)
    }
}
