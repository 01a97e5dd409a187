//! Undoing changes to the file system when the work that they belong to does not finish.
//!
//! A **step** is one such change, for example creating a temporary file. The action that undoes it
//! runs when its `Undo` is dropped. The actions are kept in one list for the whole process, so that
//! they can also run when a signal ends it.

use std::collections::BTreeMap;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};

use crate::lock::LockExt;

type Action = Box<dyn FnOnce() + Send>;

/// These are the actions of all unfinished steps, by serial number.
static PENDING: Mutex<BTreeMap<u64, Action>> = Mutex::new(BTreeMap::new());
static SERIAL: AtomicU64 = AtomicU64::new(0);
/// Each step holds this lock for reading, and undoing all of them takes it for writing. So no step
/// can be caught between its change and the noting of its action.
static STEPS: RwLock<()> = RwLock::new(());

fn pending() -> MutexGuard<'static, BTreeMap<u64, Action>> {
    PENDING.lock_ignoring_poison()
}

fn during_step() -> RwLockReadGuard<'static, ()> {
    STEPS.read().unwrap_or_else(PoisonError::into_inner)
}

/// Undoes its step when it is dropped, unless the work was concluded.
pub(crate) struct Undo(u64);

impl Undo {
    /// Does `step`, and registers `undo` as the way to take it back.
    ///
    /// # Errors
    ///
    /// Passes on the error of `step`, and then registers nothing.
    pub fn after<T>(
        step: impl FnOnce() -> io::Result<T>,
        undo: impl FnOnce() + Send + 'static,
    ) -> io::Result<(Self, T)> {
        let _step = during_step();
        let outcome = step()?;
        let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
        pending().insert(serial, Box::new(undo));
        Ok((Self(serial), outcome))
    }

    /// Does `last_step`, after which there is nothing to undo.
    ///
    /// # Errors
    ///
    /// Passes on the error of `last_step`. The first step will then still be undone.
    pub fn conclude(&self, last_step: impl FnOnce() -> io::Result<()>) -> io::Result<()> {
        let _step = during_step();
        last_step()?;
        pending().remove(&self.0);
        Ok(())
    }
}

impl Drop for Undo {
    fn drop(&mut self) {
        let _step = during_step();
        let action = pending().remove(&self.0);
        if let Some(undo) = action {
            undo();
        }
    }
}

/// Undoes every unfinished step, and blocks all further ones for good. The process must end next.
pub fn abandon_all() {
    std::mem::forget(undo_all());
}

/// Undoes every unfinished step. No thread can take another until the result is dropped.
pub(crate) fn undo_all() -> impl Sized {
    let no_steps = STEPS.write();
    let actions = std::mem::take(&mut *pending());
    for undo in actions.into_values() {
        undo();
    }
    no_steps
}
