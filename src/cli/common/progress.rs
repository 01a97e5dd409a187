//! A progress bar, shown on a terminal only, and only once work has taken a while.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::Context;
use crate::held::Held;

const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

static CURRENT: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn current() -> std::sync::MutexGuard<'static, Option<ProgressBar>> {
    CURRENT.held()
}

/// Runs `print` with the bar out of its way.
pub(super) fn above_bar(print: impl FnOnce()) {
    match &*current() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// It goes away when dropped.
pub struct Bar {
    bar: ProgressBar,
    /// The bytes of the files that are done.
    finished: Arc<AtomicU64>,
    /// Dropping it calls off the showing.
    _pending: mpsc::Sender<()>,
}

impl Bar {
    /// Without a total, until one is [`set`](Self::set), it shows only the bytes done.
    pub fn new(context: &Context, doing: &'static str) -> Self {
        let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::hidden());
        let ((pending, called_off), finished) = (mpsc::channel(), Arc::<AtomicU64>::default());
        if !context.quiet && std::io::stderr().is_terminal() {
            bar.set_style(style("{msg} {spinner} {bytes} {elapsed}"));
            bar.set_message(doing);
            *current() = Some(bar.clone());
            let finished = finished.clone();
            std::thread::spawn(move || {
                let mut pause = DELAY;
                while called_off.recv_timeout(pause) == Err(mpsc::RecvTimeoutError::Timeout)
                    && let Some(bar) = &*current()
                {
                    if std::mem::replace(&mut pause, TICK) == DELAY {
                        bar.set_draw_target(ProgressDrawTarget::stderr());
                    }
                    bar.set_position(
                        finished.load(Ordering::Relaxed) + crate::frame::bytes_underway(),
                    );
                }
            });
        }
        Self { bar, finished, _pending: pending }
    }

    pub fn set(&self, done: u64, total: u64) {
        if self.bar.length().is_none() {
            self.bar.set_style(style("{msg} {wide_bar} {bytes}/{total_bytes} {elapsed}"));
            self.bar.set_length(total);
        }
        self.finished.store(done, Ordering::Relaxed);
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}

impl Drop for Bar {
    fn drop(&mut self) {
        current().take();
        self.bar.finish_and_clear();
    }
}
