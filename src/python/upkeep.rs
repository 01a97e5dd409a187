//! The work on an archive as a whole. It needs no open one, since damage may prevent that.

use std::path::{Path, PathBuf};
use std::time::Duration;

use pyo3::prelude::*;
use serde_json::json;

use super::job::run;
use super::notes::Notes;
use super::settings::Settings;
use crate::archive::location;
use crate::archive::{self, CompactOptions, CopyOptions, RepairOptions};
use crate::tasks::Report;

fn warn(notes: &Notes, path: &Path, warnings: impl IntoIterator<Item: std::fmt::Display>) {
    warnings.into_iter().for_each(|warning| notes.warn(&location::shown(path).display(), &warning));
}

fn about(path: &Path, mut report: serde_json::Value) -> String {
    report["archive"] = location::shown(path).display().to_string().into();
    report.to_string()
}

#[pyfunction]
pub fn verify(py: Python, path: PathBuf, settings: Settings) -> PyResult<String> {
    run(py, move |notes| {
        let outcome = archive::verify(&path, &settings.limits(), &|_, _| {})?;
        warn(notes, &path, outcome.warning);
        if outcome.unprotected > 0 {
            let bytes = outcome.unprotected;
            warn(notes, &path, [format!("{bytes} bytes have no parity; bddarc.repair writes it")]);
        }
        Ok(about(&path, json!(outcome)))
    })
}

#[pyfunction]
#[pyo3(signature = (path, other, settings))]
pub fn repair(
    py: Python,
    path: PathBuf,
    other: Option<PathBuf>,
    settings: Settings,
) -> PyResult<String> {
    run(py, move |_| {
        let options = RepairOptions { from: other, dry_run: settings.dry_run };
        let outcome = archive::repair(&path, &options, &|_, _| {})?;
        Ok(about(
            &path,
            json!({"bytes_mended": outcome.bytes_mended(), "problems": outcome.problems}),
        ))
    })
}

#[pyfunction]
pub fn recover(py: Python, path: PathBuf, new: PathBuf, settings: Settings) -> PyResult<String> {
    run(py, move |notes| {
        let outcome =
            archive::recover(&path, &new, settings.force, &settings.limits(), &|_, _| {})?;
        warn(notes, &new, &outcome.warnings);
        let archive::Recovery { saved, may_lack_more, problems, .. } = outcome;
        Ok(about(
            &path,
            json!({"saved": saved, "may_lack_more": may_lack_more, "problems": problems}),
        ))
    })
}

#[pyfunction]
pub fn compact(py: Python, path: PathBuf, settings: Settings) -> PyResult<String> {
    run(py, move |notes| {
        let Settings { keep, codec, parity, series, dry_run, .. } = settings;
        let (grace, limits) = (settings.grace.map(Duration::from_secs), settings.limits());
        let options = CompactOptions { keep, codec, parity, series, grace, dry_run, limits };
        let outcome = archive::compact(&path, &options, &|_, _| {})?;
        warn(notes, &path, &outcome.warnings);
        let report = json!({
            "kept": outcome.kept,
            "dropped": outcome.dropped.len() + outcome.dropped_others.len(),
            "size_before": outcome.size_before,
            "size_after": outcome.size_after,
        });
        Ok(report.to_string())
    })
}

#[pyfunction]
pub fn copy(
    py: Python,
    source: PathBuf,
    target: PathBuf,
    patterns: Vec<Vec<u8>>,
    settings: Settings,
) -> PyResult<String> {
    run(py, move |notes| {
        let selection = settings.selection(patterns)?;
        let limits = settings.limits();
        let Settings { parity, series, .. } = settings;
        let options = CopyOptions { selection, parity, series, dry_run: false, limits };
        let outcome = archive::copy(&source, &target, &options, &|_, _| {})?;
        warn(notes, &source, outcome.warning);
        outcome.renumberings().for_each(|(name, news)| notes.warn(name, &news));
        Ok(about(&source, json!({"copied": outcome.copied, "problems": outcome.problems})))
    })
}

#[pyfunction]
pub fn compare(py: Python, path: PathBuf, other: PathBuf, settings: Settings) -> PyResult<String> {
    run(py, move |_| {
        let lacking = archive::compare(&path, &other, &settings.limits(), &|_, _| {})?;
        Ok(about(&path, json!({"lacking": lacking})))
    })
}

#[pyfunction]
pub fn prune(
    py: Python,
    path: PathBuf,
    patterns: Vec<Vec<u8>>,
    settings: Settings,
) -> PyResult<String> {
    run(py, move |notes| {
        let pruning = archive::prune(&path, &settings.prune_options(patterns)?)?;
        let undated = pruning.decisions.iter().filter(|it| it.entry.metadata.added.is_none());
        warn_of_undated(notes, &path, undated.count());
        for (key, value) in &pruning.unmatched_tags {
            let warning = format!("no version has the tag {key}={value}; check keep_tags");
            notes.warn(&location::shown(&path).display(), &warning);
        }
        Ok(json!(pruning.to_json(settings.dry_run)).to_string())
    })
}

/// Tells the user that so many versions were judged by the times of their files.
pub fn warn_of_undated(notes: &Notes, path: &Path, undated: usize) {
    let warning =
        "versions of release 0.1 or 0.2 are dated by the modification times of their files";
    warn(notes, path, (undated > 0).then_some(warning));
}
