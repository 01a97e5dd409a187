//! Readiness, the watchdog and passed sockets. Without systemd, each does nothing.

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

pub fn notify_ready() {
    notify(NotifyState::Ready);
}

pub fn notify_stopping() {
    notify(NotifyState::Stopping);
}

/// The socket that systemd listens on for us. Call it only once.
pub fn passed_socket() -> io::Result<Option<UnixListener>> {
    let Some(descriptor) = sd_notify::listen_fds()?.next() else { return Ok(None) };
    // SAFETY: LISTEN_PID is ours, so the descriptor was opened for this process, and nothing else
    // in it owns the descriptor.
    let listener = unsafe { UnixListener::from_raw_fd(descriptor) };
    // This fails for a TCP socket, which has no file permissions to guard it.
    listener.local_addr().map(|_| Some(listener))
}

pub struct Watchdog {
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

    /// Says that the loop is alive, if that is due. Returns how long it may then sleep.
    pub fn feed(&mut self) -> Duration {
        let Some(interval) = self.interval else { return Duration::MAX };
        if self.last.elapsed() >= interval {
            notify(NotifyState::Watchdog);
            self.last = Instant::now();
        }
        interval.saturating_sub(self.last.elapsed())
    }
}
