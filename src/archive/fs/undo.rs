//! Steps that must be taken back unless the work behind them is finished, even if a signal ends
//! the process.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};

use crate::lock::LockExt;

type Action = Box<dyn FnOnce() + Send>;

static PENDING: Mutex<BTreeMap<u64, Action>> = Mutex::new(BTreeMap::new());
static SERIAL: AtomicU64 = AtomicU64::new(0);
/// Shared during a step, so that the end of the process falls between steps.
static STEPS: RwLock<()> = RwLock::new(());

fn pending() -> MutexGuard<'static, BTreeMap<u64, Action>> {
    PENDING.lock_ignoring_poison()
}

fn during_step() -> RwLockReadGuard<'static, ()> {
    STEPS.read().unwrap_or_else(PoisonError::into_inner)
}

/// Takes its step back when dropped.
pub(crate) struct Undo(u64);

impl Undo {
    pub fn after<T>(
        step: impl FnOnce() -> io::Result<T>,
        undo: impl FnOnce() + Send + 'static,
    ) -> io::Result<(Self, T)> {
        let _step = during_step();
        let (outcome, serial) = (step()?, SERIAL.fetch_add(1, Ordering::Relaxed));
        pending().insert(serial, Box::new(undo));
        Ok((Self(serial), outcome))
    }

    /// If `last_step` succeeds, there is nothing more to take back.
    pub fn conclude(&self, last_step: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        let _step = during_step();
        last_step().inspect(|()| drop(pending().remove(&self.0)))
    }
}

impl Drop for Undo {
    fn drop(&mut self) {
        let _step = during_step();
        let action = pending().remove(&self.0);
        action.into_iter().for_each(|undo| undo());
    }
}

/// Takes back every step, and lets no thread take another. The process must end next.
pub fn abandon_all() {
    std::mem::forget(take_all_back());
}

/// No thread takes another step while the result lives.
pub(crate) fn take_all_back() -> impl Sized {
    let no_steps = STEPS.write();
    std::mem::take(&mut *pending()).into_values().for_each(|undo| undo());
    no_steps
}
