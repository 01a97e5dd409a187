//! The signals that end a command.

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

/// Those that would end the process now: `nohup` and shells have some ignored.
pub fn fatal_signals() -> Vec<i32> {
    let ignored = super::own_status("SigIgn").and_then(|mask| u128::from_str_radix(&mask, 16).ok());
    let is_heeded = |signal: &i32| ignored.is_none_or(|mask| mask >> (signal - 1) & 1 == 0);
    [SIGTERM, SIGINT, SIGHUP].into_iter().filter(is_heeded).collect()
}

/// Those that stop a daemon or a mount, even in the background.
#[cfg(all(any(feature = "daemon", feature = "mount"), target_os = "linux"))]
pub fn stop_signals() -> Vec<i32> {
    let hangs_up = fatal_signals().contains(&SIGHUP);
    [SIGTERM, SIGINT].into_iter().chain(hangs_up.then_some(SIGHUP)).collect()
}
