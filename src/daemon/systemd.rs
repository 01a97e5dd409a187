//! Working under systemd: reporting readiness, feeding the watchdog, and taking over a socket.
//! Without systemd, each of these does nothing.

#![allow(unsafe_code)]

use std::io;
use std::os::fd::FromRawFd;
use std::os::unix::net::UnixListener;
use std::time::{Duration, Instant};

use sd_notify::NotifyState;

use crate::serving::log;

fn notify(state: NotifyState) {
    if let Err(error) = sd_notify::notify(&[state]) {
        log::warning(format!("cannot notify systemd: {error}"));
    }
}

/// Tells systemd that the daemon has started.
pub fn notify_ready() {
    notify(NotifyState::Ready);
}

/// Tells systemd that the daemon is shutting down.
pub fn notify_stopping() {
    notify(NotifyState::Stopping);
}

/// Returns the socket that systemd has passed to this process, if any. Call it only once, since the
/// result owns the descriptor.
///
/// # Errors
///
/// Fails if systemd's variables are malformed, or if the socket is not a Unix socket.
pub fn passed_socket() -> io::Result<Option<UnixListener>> {
    let Some(descriptor) = sd_notify::listen_fds()?.next() else { return Ok(None) };
    // SAFETY: LISTEN_PID is ours, so the descriptor was opened for this process, and nothing else
    // in it owns the descriptor.
    let listener = unsafe { UnixListener::from_raw_fd(descriptor) };
    // This fails for a TCP socket, which has no file permissions to guard it.
    listener.local_addr()?;
    Ok(Some(listener))
}

/// Tells systemd at intervals that the daemon is alive, so that it is restarted if it hangs.
pub struct Watchdog {
    /// This is a third of systemd's timeout, or `None` if the unit has no watchdog.
    interval: Option<Duration>,
    last: Instant,
}

impl Watchdog {
    pub fn new() -> Self {
        Self {
            interval: sd_notify::watchdog_enabled().map(|period| period / 3),
            last: Instant::now(),
        }
    }

    /// Notifies systemd if that is due, and returns how long the caller may sleep before the next
    /// call.
    pub fn feed(&mut self) -> Duration {
        let Some(interval) = self.interval else { return Duration::MAX };
        if self.last.elapsed() >= interval {
            notify(NotifyState::Watchdog);
            self.last = Instant::now();
        }
        interval.saturating_sub(self.last.elapsed())
    }
}
