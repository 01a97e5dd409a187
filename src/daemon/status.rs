//! What the daemon has done since it started, and what it is waiting for.

use std::fmt::Write;
use std::sync::{Mutex, MutexGuard};

use serde::{Deserialize, Serialize};

use super::Settings;
use crate::lock::LockExt;
use crate::serving::log;

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Status {
    pub directory: String,
    pub archive: String,
    /// Whether new files are found only by scanning at intervals.
    pub polling: bool,
    pub stored: u64,
    pub removed: u64,
    /// Files that are there and are not taken, since they are no diagrams.
    pub passed_over: u64,
    /// Files that are settling, open for writing, or being compressed.
    pub waiting: u64,
    /// Files and directories whose last try failed.
    pub failed: u64,
    pub bytes_in: u64,
    pub bytes_out: u64,
    pub requests: u64,
    pub decodes: u64,
    pub scrubs: u64,
    /// When the last one ended, in seconds since 1970.
    pub last_scrub: Option<u64>,
    pub bytes_mended: u64,
    /// Whether the last scrub left damage that it could not mend.
    pub damaged: bool,
    pub last_error: Option<String>,
    /// The errors of the first few that have failed.
    pub failures: Vec<String>,
}

impl Status {
    /// In the text format of Prometheus.
    pub(super) fn metrics(&self) -> String {
        let metrics = [
            ("files_stored_total", "Files stored", self.stored),
            ("files_removed_total", "Sources deleted", self.removed),
            (
                "files_passed_over",
                "Files that are not taken, since they are no diagrams",
                self.passed_over,
            ),
            ("files_waiting", "Files that are settling, open or being compressed", self.waiting),
            ("files_failed", "Files and directories whose last try failed", self.failed),
            ("bytes_in_total", "Bytes of the files stored", self.bytes_in),
            ("bytes_out_total", "Bytes of the frames written for them", self.bytes_out),
            ("requests_total", "Requests for entries", self.requests),
            ("decodes_total", "Requests that the cache could not answer", self.decodes),
            ("scrubs_total", "Checks of the whole archive", self.scrubs),
            ("last_scrub_seconds", "When the last one ended", self.last_scrub.unwrap_or(0)),
            ("bytes_mended_total", "Damaged bytes that they put right", self.bytes_mended),
            ("damaged", "1 if the last one left damage", self.damaged.into()),
            ("polling", "1 if files are found only by scanning", self.polling.into()),
        ];
        metrics.into_iter().fold(String::new(), |mut text, (name, help, value)| {
            let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
            let _ = writeln!(
                text,
                "# HELP bddarc_{name} {help}.\n# TYPE bddarc_{name} {kind}\nbddarc_{name} {value}"
            );
            text
        })
    }
}

pub(super) struct SharedStatus(Mutex<Status>);

impl SharedStatus {
    pub fn new(settings: &Settings) -> Self {
        let [directory, archive] = [&settings.directory, &settings.archive].map(|path| {
            crate::archive::location::absolute(path).unwrap_or(path.clone()).display().to_string()
        });
        Self(Mutex::new(Status { directory, archive, ..Status::default() }))
    }

    pub fn lock(&self) -> MutexGuard<'_, Status> {
        self.0.lock_ignoring_poison()
    }

    /// Logs an error, unless it is the last one again, as when a full disk fails a whole batch.
    pub fn report(&self, error: &str) {
        if self.lock().last_error.replace(error.into()).as_deref() != Some(error) {
            log::error(error);
        }
    }
}
