//! An archive format for binary decision diagrams.

mod limits;

pub mod diagram;

pub mod format;

pub mod convert;

mod codec;

pub mod frame;

pub mod archive;

#[cfg(all(any(feature = "daemon", feature = "mount"), target_os = "linux"))]
mod serving;

#[cfg(all(feature = "daemon", target_os = "linux"))]
mod daemon;

#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

pub use codec::Codec;
pub use diagram::Diagram;
pub use format::Format;
pub use frame::{Options, compress, decompress};
pub use limits::Limits;
