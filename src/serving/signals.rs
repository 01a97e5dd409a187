//! The signals that end a long-running command.

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// SIGHUP is one of them, unless `nohup` has had it ignored.
pub fn stop_signals() -> Vec<i32> {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status
        .lines()
        .find_map(|line| u128::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    let hangs_up = ignored.is_none_or(|mask| mask >> (SIGHUP - 1) & 1 == 0);
    [SIGTERM, SIGINT].into_iter().chain(hangs_up.then_some(SIGHUP)).collect()
}
