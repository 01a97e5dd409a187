//! Single files and frames.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::diagram::Diagram;
use super::fault::Fault;
use super::job::run;
use super::settings::Settings;
use crate::tasks::Report;
use crate::{format, frame};

#[pyfunction]
pub fn compress(py: Python, data: PyBackedBytes, settings: Settings) -> PyResult<Vec<u8>> {
    run(py, move |notes| {
        let (options, mut packed) =
            (settings.intake(settings.limits_for_coding()).options, Vec::new());
        let report = frame::compress_stream(&data[..], &mut packed, &options)?;
        if let Some(warning) = report.warning() {
            notes.warn(&"the data", &warning);
        }
        Ok(packed)
    })
}

/// Frames in a row give their files in a row.
#[pyfunction]
pub fn decompress(py: Python, frames: PyBackedBytes, settings: Settings) -> PyResult<Vec<u8>> {
    run(py, move |_| {
        let (limits, mut rest, mut bytes) = (settings.limits(), &frames[..], Vec::new());
        loop {
            frame::decompress_into(&mut rest, &mut bytes, &limits)?;
            if rest.is_empty() {
                return Ok(bytes);
            }
        }
    })
}

/// Reads a tool's file or a frame.
#[pyfunction]
pub fn parse(py: Python, data: PyBackedBytes, settings: Settings) -> PyResult<Diagram> {
    run(py, move |notes| {
        let limits = settings.limits();
        let parsed = match data.starts_with(&frame::MAGIC) {
            true => frame::decompress_diagram(&data[..], &limits)?,
            false => format::read_within(&data, &limits).map_err(Fault::other)?,
        };
        Ok(Diagram::of_file("the diagram".into(), parsed.with_kind(settings.kind), limits, notes))
    })
}
