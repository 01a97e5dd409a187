//! Logging to stderr. Under systemd each line starts with its priority, which the journal takes
//! off.

use std::fmt::Display;
use std::io::Write;
use std::os::unix::fs::MetadataExt;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::escape::SafeLine;

static IS_QUIET: AtomicBool = AtomicBool::new(false);

/// Whether stderr goes to systemd's journal. `JOURNAL_STREAM` is also inherited by processes whose
/// stderr goes elsewhere, so its device and inode are compared with those of stderr.
static IS_JOURNAL: LazyLock<bool> = LazyLock::new(|| {
    let stderr = std::fs::metadata("/proc/self/fd/2")
        .map(|stream| format!("{}:{}", stream.dev(), stream.ino()));
    stderr.is_ok_and(|stderr| std::env::var("JOURNAL_STREAM") == Ok(stderr))
});

/// Sets whether [`info`] prints nothing.
pub fn set_quiet(quiet: bool) {
    IS_QUIET.store(quiet, Ordering::Relaxed);
}

/// Writes one line with a syslog `priority` for the journal, or else with `label`.
fn write(priority: u8, label: &str, message: impl Display) {
    let start = if *IS_JOURNAL { format!("<{priority}>") } else { format!("bddarc: {label}") };
    // There is nowhere to report that stderr is closed.
    let _ = std::io::stderr()
        .write_all(format!("{start}{}\n", SafeLine(&message.to_string())).as_bytes());
}

/// Logs an ordinary event, unless the user has asked for quiet.
pub fn info(message: impl Display) {
    if !IS_QUIET.load(Ordering::Relaxed) {
        write(6, "", message);
    }
}

/// Logs a warning.
pub fn warning(message: impl Display) {
    write(4, "warning: ", message);
}

/// Logs an error.
pub fn error(message: impl Display) {
    write(3, "error: ", message);
}
