//! The work on many files that the command line and Python share. It prints nothing.

mod batcher;
mod conversion;
mod diagrams;
mod extraction;
mod gather;
mod report;
mod stager;

pub use batcher::Batcher;
pub use conversion::Conversion;
pub use diagrams::{count_solutions, map_diagrams};
pub use extraction::Extraction;
pub use gather::{SourceFile, Sources};
pub use report::{Report, without_repeats};
pub use stager::Stager;
#[cfg(feature = "python")]
pub use stager::warn_of;
