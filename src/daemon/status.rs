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
    /// The length of the archive.
    pub archive_size: u64,
    pub stored: u64,
    /// When the last file was stored, in seconds since 1970. A file counts even if it was written
    /// again with the same content.
    pub last_stored: Option<i64>,
    pub removed: u64,
    /// Files that are there and are not taken, since they are no diagrams.
    pub passed_over: u64,
    /// Files that are settling, open for writing, or being compressed.
    pub waiting: u64,
    /// The names of the first few of those.
    pub waiting_files: Vec<String>,
    /// Files in the directory that are cut short or malformed. They are stored as they are.
    pub broken: u64,
    /// The names of the first few of those.
    pub broken_files: Vec<String>,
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

/// The answer to a flush.
#[derive(Serialize, Deserialize)]
pub struct Flushed {
    #[serde(flatten)]
    pub status: Status,
    /// The number of files in the run, if the flush had tags for them.
    pub tagged: Option<usize>,
}

impl Status {
    /// Returns the figures in the text format of Prometheus.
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
            ("files_broken", "Files in the directory that are cut short or malformed", self.broken),
            (
                "last_stored_seconds",
                "When the last file was stored",
                self.last_stored.unwrap_or(0).max(0) as u64,
            ),
            ("archive_bytes", "The length of the archive", self.archive_size),
            ("files_failed", "Files and directories whose last try failed", self.failed),
            ("bytes_in_total", "Bytes of the files stored", self.bytes_in),
            ("bytes_out_total", "Bytes of the frames written for them", self.bytes_out),
            ("requests_total", "Requests for entries", self.requests),
            ("decodes_total", "Requests that the cache could not answer", self.decodes),
            ("scrubs_total", "Checks of the whole archive", self.scrubs),
            ("last_scrub_seconds", "When the last scrub ended", self.last_scrub.unwrap_or(0)),
            ("bytes_mended_total", "Damaged bytes that scrubs have put right", self.bytes_mended),
            ("damaged", "1 if the last scrub left damage", self.damaged.into()),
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
