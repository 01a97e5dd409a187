//! Compresses and archives the files of binary decision diagram (BDD) tools, and gives back the
//! very same bytes.
//!
//! ```
//! use bddarc::{Limits, Options, frame};
//!
//! let file = b"3 3\n0 1 2 \n7 2 1 0\n9 1 7 1\n10 0 7 9\n";
//! let packed = bddarc::compress(file, &Options::default())?;
//! assert_eq!(bddarc::decompress(&packed, &Limits::default())?, file);
//!
//! let diagram = frame::decompress_diagram(&packed[..], &Limits::default())?.diagram;
//! assert_eq!(diagram.solutions().unwrap(), ["5"]);
//! # Ok::<(), frame::FrameError>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | Compress one file, a stream or a diagram | [`compress`], [`frame`] |
//! | Add to an archive, read an entry or its diagram | [`archive`] |
//! | Build a diagram from your own nodes | [`diagram::Builder`] |
//! | Count, sample and compare solutions, or find forced variables | [`query`] |
//! | Read a tool's file, or write one | [`format`](mod@format), [`convert`] |
//!
//! The features `cli`, `daemon` and `mount` are on by default, and only the `bddarc` binary needs
//! them. A library user can set `default-features = false`, and add `remote` for archives in
//! buckets and on web servers.

// Each encoder stands beside its decoder, and only Unix has the writers that call the encoders.
#![cfg_attr(not(unix), allow(dead_code, unused_imports))]

#[doc(hidden)]
pub mod budget;
#[doc(hidden)]
pub mod cancel;
mod escape;
mod limits;
mod lock;
mod progress;

#[cfg(feature = "cli")]
mod system;

#[cfg(unix)]
pub mod calendar;

mod hashing;
mod parallel;
mod spill;

pub mod diagram;

pub mod query;

pub mod format;

pub mod convert;

mod codec;

mod external;

pub mod frame;

pub mod archive;

#[doc(hidden)]
pub mod names_file;

#[cfg(feature = "cli")]
mod tasks;

#[cfg(all(any(feature = "daemon", feature = "mount"), target_os = "linux"))]
mod serving;

#[cfg(all(feature = "daemon", target_os = "linux"))]
mod daemon;

#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub mod cli;

#[cfg(feature = "python")]
mod python;

pub use codec::Codec;
pub use diagram::Diagram;
pub use format::Format;
pub use frame::{Options, compress, decompress};
pub use limits::Limits;
pub use progress::with_progress;
