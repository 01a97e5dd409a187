//! Runs work on several threads, within a memory budget.
//!
//! Everything here also works where the system has no thread to spare, or none at all. A helping
//! thread reports progress and obeys cancelling as the thread that started it does.

pub(crate) mod pool;
pub(crate) mod queue;

use std::sync::{Mutex, mpsc};
use std::thread::{Scope, ScopedJoinHandle};

use crate::cancel::CancelToken;
use crate::lock::LockExt;
use crate::progress::Reporter;

/// Starts a thread that helps this one, or returns `None` if the system refuses it.
fn spawn_helper<'scope, R: Send + 'scope>(
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> R + Send + 'scope,
) -> Option<ScopedJoinHandle<'scope, R>> {
    let token = CancelToken::current();
    let reporter = Reporter::current();
    let helper = move || {
        let _attached = reporter.attach();
        token.scope(work)
    };
    std::thread::Builder::new().spawn_scoped(scope, helper).ok()
}

/// Runs both functions, at the same time if `on_threads` is set.
///
/// Without a second thread, `second` runs before `first`. So `first` may wait for `second`, but not
/// the other way round.
pub(crate) fn join<A, B: Send>(
    on_threads: bool,
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    // A thread that cannot be started drops its closure, so the work is kept outside of that.
    let second = Mutex::new(Some(second));
    let run_second = || second.lock_ignoring_poison().take().expect("it runs only once")();
    if !on_threads || !crate::limits::HAS_THREADS {
        let result = run_second();
        return (first(), result);
    }
    std::thread::scope(|scope| match spawn_helper(scope, run_second) {
        Some(thread) => {
            (first(), thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        }
        None => {
            let result = run_second();
            (first(), result)
        }
    })
}

/// Runs `produce` on a helping thread, and gives `consume` the items that it sends as they come.
///
/// At most `capacity` items wait. Sending returns false once `consume` has returned. If the system
/// refuses the thread, `produce` runs first, and all of its items wait.
pub(crate) fn pipeline<T: Send, P: Send, C>(
    capacity: usize,
    produce: impl Fn(&mut dyn FnMut(T) -> bool) -> P + Sync,
    consume: impl FnOnce(&mut dyn Iterator<Item = T>) -> C,
) -> (P, C) {
    let produce = &produce;
    std::thread::scope(|scope| {
        let (sender, receiver) = mpsc::sync_channel(capacity);
        let send_all = move || produce(&mut |item| sender.send(item).is_ok());
        let Some(thread) = spawn_helper(scope, send_all) else {
            let mut items = Vec::new();
            let produced = produce(&mut |item| {
                items.push(item);
                true
            });
            return (produced, consume(&mut items.into_iter()));
        };
        // The receiver is dropped with its iterator, which ends a producer that is still sending.
        let consumed = consume(&mut receiver.into_iter());
        (thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)), consumed)
    })
}
