//! A progress bar, shown on a terminal only, and only once work has taken a while.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::Context;
use crate::lock::LockExt;
use crate::progress::{Attachment, Meter};

const DELAY: Duration = Duration::from_millis(500);
const TICK: Duration = Duration::from_millis(100);

static CURRENT: Mutex<Option<ProgressBar>> = Mutex::new(None);

fn current() -> std::sync::MutexGuard<'static, Option<ProgressBar>> {
    CURRENT.lock_ignoring_poison()
}

/// Runs `print` with the bar out of its way.
pub(super) fn above_bar(print: impl FnOnce()) {
    match &*current() {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

/// The bar goes away when it is dropped.
pub struct Bar {
    bar: ProgressBar,
    /// The bytes of the files that are done.
    finished: Arc<Mutex<u64>>,
    /// Dropping this ends the thread that moves the bar.
    _running: mpsc::Sender<()>,
    _attachment: Attachment,
}

impl Bar {
    /// Makes a bar that follows the work of this thread. Until a total is [`set`](Self::set), it
    /// shows only the bytes that are done.
    pub fn new(context: &Context, doing: &'static str) -> Self {
        let bar = ProgressBar::with_draw_target(None, ProgressDrawTarget::hidden());
        let (running, stopped) = mpsc::channel();
        let finished = Arc::<Mutex<u64>>::default();
        let meter = Meter::default();
        let attachment = meter.attach();
        if !context.quiet && std::io::stderr().is_terminal() {
            bar.set_style(style("{msg} {spinner} {bytes} {elapsed}"));
            bar.set_message(doing);
            *current() = Some(bar.clone());
            let finished = finished.clone();
            // Without a thread to spare, there is no bar.
            let _ = std::thread::Builder::new().spawn(move || animate(&stopped, &finished, &meter));
        }
        Self { bar, finished, _running: running, _attachment: attachment }
    }

    /// Moves the bar. A new total, or a step back, starts another pass over the data.
    pub fn set(&self, done: u64, total: u64) {
        let mut finished = self.finished.lock_ignoring_poison();
        // A stream has no length, and so adds nothing to the total.
        if total > 0 && (self.bar.length() != Some(total) || done < *finished) {
            self.bar.set_position(done);
            self.bar.set_length(total);
            self.bar.set_style(style("{msg} {wide_bar} {bytes}/{total_bytes} {elapsed}"));
        }
        *finished = done;
    }
}

fn animate(stopped: &mpsc::Receiver<()>, finished: &Mutex<u64>, meter: &Meter) {
    let mut pause = DELAY;
    while stopped.recv_timeout(pause) == Err(mpsc::RecvTimeoutError::Timeout) {
        let Some(bar) = &*current() else { return };
        if pause == DELAY {
            bar.set_draw_target(ProgressDrawTarget::stderr());
            pause = TICK;
        }
        // A file leaves the meter a moment before it counts as finished, and a compressed one
        // holds more than its share of the total. Neither may show.
        let finished = finished.lock_ignoring_poison();
        let done = finished.saturating_add(meter.bytes()).max(bar.position());
        bar.set_position(done.min(bar.length().unwrap_or(u64::MAX)));
    }
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_spinner())
}

impl Drop for Bar {
    fn drop(&mut self) {
        current().take();
        if self.bar.length().is_some() {
            self.bar.set_position(self.bar.position().max(*self.finished.lock_ignoring_poison()));
            self.bar.force_draw();
        }
        self.bar.finish_and_clear();
    }
}
