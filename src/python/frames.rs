//! The Python functions that work on bytes in memory, without an archive.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::diagram::Diagram;
use super::fault::Fault;
use super::job::run;
use super::settings::Settings;
use crate::tasks::Report;
use crate::{format, frame};

/// Compresses the bytes of one file into a frame.
#[pyfunction]
pub fn compress(py: Python, data: PyBackedBytes, settings: Settings) -> PyResult<Vec<u8>> {
    run(py, move |notes| {
        let options = settings.intake(settings.limits_for_coding()).options;
        let mut packed = Vec::new();
        let report = frame::compress_stream(&data[..], &mut packed, &options)?;
        if let Some(warning) = report.warning() {
            notes.warn(&"the data", &warning);
        }
        Ok(packed)
    })
}

/// Decompresses one or more frames in a row, and returns their files joined together.
#[pyfunction]
pub fn decompress(py: Python, frames: PyBackedBytes, settings: Settings) -> PyResult<Vec<u8>> {
    run(py, move |_| {
        let limits = settings.limits();
        let mut rest = &frames[..];
        let mut bytes = Vec::new();
        loop {
            frame::decompress_into(&mut rest, &mut bytes, &limits)?;
            if rest.is_empty() {
                return Ok(bytes);
            }
        }
    })
}

/// Reads the diagram from the bytes of a tool's file, or of a frame.
#[pyfunction]
pub fn parse(py: Python, data: PyBackedBytes, settings: Settings) -> PyResult<Diagram> {
    run(py, move |notes| {
        let limits = settings.limits();
        let parsed = if data.starts_with(&frame::MAGIC) {
            frame::decompress_diagram(&data[..], &limits)?
        } else {
            format::read_within(&data, &limits).map_err(Fault::other)?
        };
        Ok(Diagram::of_file("the diagram".into(), parsed.with_kind(settings.kind), limits, notes))
    })
}
