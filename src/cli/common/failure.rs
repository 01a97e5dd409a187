//! How a command ends when it does not succeed.

use std::fmt::Display;
use std::process::ExitCode;

/// An exit status, and the message that goes with it.
pub struct Failure {
    status: u8,
    message: Option<String>,
}

impl Failure {
    pub fn failed(message: impl Display) -> Self {
        Self::with_status(1, message)
    }

    pub fn with_status(status: u8, message: impl Display) -> Self {
        Self { status, message: Some(message.to_string()) }
    }

    /// Prints the message and returns the status.
    pub fn report(self) -> ExitCode {
        if let Some(message) = self.message {
            eprintln!("bddarc: {message}");
        }
        ExitCode::from(self.status)
    }
}
