//! Ending a command on a signal, without leaving a temporary file behind.

use std::sync::mpsc;

use signal_hook::iterator::Signals;

use crate::archive::fs::undo;
use crate::system::fatal_signals;

const STACK_LENGTH: usize = 128 << 10;

/// Makes a signal undo all unfinished steps before it ends the process as usual. If no thread can
/// be started, signals stay as they are.
pub fn clean_up_on_signals() {
    let (is_ready, until_ready) = mpsc::channel::<()>();
    let _ = std::thread::Builder::new().stack_size(STACK_LENGTH).spawn(move || {
        let signals = Signals::new(fatal_signals());
        drop(is_ready);
        if let Some(signal) = signals.ok().and_then(|mut signals| signals.forever().next()) {
            undo::abandon_all();
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    });
    let _ = until_ready.recv();
}
