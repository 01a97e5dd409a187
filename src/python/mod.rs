//! `bddarc._native`, on which the package in `python/` rests.
//!
//! Options come as JSON, and reports go back as JSON, with the command line's names and keys.

mod archive;
mod diagram;
mod fault;
mod frames;
mod job;
mod notes;
mod query;
mod settings;
mod streams;
mod upkeep;

use pyo3::prelude::*;

/// The package has the command too, which needs this allocator.
#[global_allocator]
static ALLOCATOR: crate::cli::Allocator = crate::cli::Allocator;

#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use super::archive::{Archive, Found};
    #[pymodule_export]
    use super::diagram::Diagram;
    #[pymodule_export]
    use super::frames::{compress, decompress, parse};
    #[pymodule_export]
    use super::query::{Queries, diff};
    #[pymodule_export]
    use super::streams::{Feed, Pieces};
    #[pymodule_export]
    use super::upkeep::{compact, compare, copy, prune, recover, repair, verify};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the command, and ends the process.
    #[pyfunction]
    fn main(py: Python, arguments: Vec<OsString>) {
        py.detach(|| std::process::exit(crate::cli::run(arguments).into()));
    }

    /// Deletes the temporary files of calls that were interrupted and have not stopped yet.
    #[pyfunction]
    fn clean_up(py: Python) {
        py.detach(|| drop(crate::archive::fs::undo::undo_all()));
    }
}
