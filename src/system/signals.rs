//! The signals that end a command.

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// Returns those of SIGTERM, SIGINT and SIGHUP that the process does not ignore. `nohup` and shells
/// start a process with some of them ignored, and a handler must not undo that.
pub fn fatal_signals() -> Vec<i32> {
    let ignored = super::own_status("SigIgn").and_then(|mask| u128::from_str_radix(&mask, 16).ok());
    let is_not_ignored = |signal: &i32| ignored.is_none_or(|mask| mask >> (signal - 1) & 1 == 0);
    [SIGTERM, SIGINT, SIGHUP].into_iter().filter(is_not_ignored).collect()
}

/// Returns the signals that stop a daemon or a mount. SIGTERM and SIGINT always do, even in the
/// background, and SIGHUP does unless it is ignored.
#[cfg(all(any(feature = "daemon", feature = "mount"), target_os = "linux"))]
pub fn stop_signals() -> Vec<i32> {
    let mut signals = vec![SIGTERM, SIGINT];
    if fatal_signals().contains(&SIGHUP) {
        signals.push(SIGHUP);
    }
    signals
}
