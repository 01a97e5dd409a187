//! Spreading files over threads, within a memory budget.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Condvar, Mutex, PoisonError, mpsc};
use std::time::Duration;

use crate::Limits;
use crate::cancel::CancelToken;
use crate::lock::LockExt;
use crate::progress::Reporter;

/// So many results for each thread may wait for an earlier one.
const AHEAD: usize = 16;

/// Bytes of memory that threads borrow in turn.
pub(crate) struct MemoryGate {
    total: u64,
    free: Mutex<u64>,
    returned: Condvar,
}

/// Returns its bytes when dropped.
pub(crate) struct Loan<'a>(&'a MemoryGate, u64);

impl MemoryGate {
    pub fn new(total: u64) -> Self {
        Self { total, free: Mutex::new(total), returned: Condvar::new() }
    }

    /// Waits for `bytes`, or for all that there is.
    pub fn borrow(&self, bytes: u64) -> Loan<'_> {
        loop {
            if let Some(loan) = self.borrow_within(bytes, Duration::from_secs(3600)) {
                return loan;
            }
        }
    }

    pub fn borrow_within(&self, bytes: u64, patience: Duration) -> Option<Loan<'_>> {
        let bytes = bytes.min(self.total);
        let free = self.free.lock_ignoring_poison();
        let (mut free, _) =
            (self.returned.wait_timeout_while(free, patience, |free| *free < bytes))
                .unwrap_or_else(PoisonError::into_inner);
        *free = free.checked_sub(bytes)?;
        Some(Loan(self, bytes))
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        *self.0.free.lock_ignoring_poison() += self.1;
        self.0.returned.notify_all();
    }
}

/// Runs `work` on each item, and `collect` on this thread with each result as it comes. An error
/// from `collect` stops the rest, and so does a panic.
pub(crate) fn for_each<'a, T: Sync, R: Send, E>(
    items: &'a [T],
    limits: &Limits,
    memory: impl Fn(&T) -> u64 + Sync,
    work: impl Fn(&T) -> R + Sync,
    collect: impl FnMut(&'a T, R) -> Result<(), E>,
) -> Result<(), E> {
    run(items, limits, false, memory, work, collect)
}

/// As [`for_each`], but `collect` gets the results in the order of the items.
pub(crate) fn in_order<'a, T: Sync, R: Send, E>(
    items: &'a [T],
    limits: &Limits,
    memory: impl Fn(&T) -> u64 + Sync,
    work: impl Fn(&T) -> R + Sync,
    collect: impl FnMut(&'a T, R) -> Result<(), E>,
) -> Result<(), E> {
    run(items, limits, true, memory, work, collect)
}

/// Hands out the numbers of the items, and keeps the workers from running far ahead.
struct Queue {
    state: Mutex<QueueState>,
    changed: Condvar,
}

struct QueueState {
    next: usize,
    /// No item from this one on may be started yet.
    limit: usize,
    end: usize,
}

impl Queue {
    fn take(&self) -> Option<usize> {
        let must_wait = |state: &mut QueueState| (state.limit..state.end).contains(&state.next);
        let state = self.changed.wait_while(self.state.lock_ignoring_poison(), must_wait);
        let mut state = state.unwrap_or_else(PoisonError::into_inner);
        let number = Some(state.next).filter(|&next| next < state.end)?;
        state.next += 1;
        Some(number)
    }

    fn allow_one_more(&self) {
        self.state.lock_ignoring_poison().limit += 1;
        self.changed.notify_all();
    }
}

/// Lets the workers end, however the collecting thread leaves its loop.
struct CloseOnDrop<'a>(&'a Queue);

impl Drop for CloseOnDrop<'_> {
    fn drop(&mut self) {
        self.0.state.lock_ignoring_poison().end = 0;
        self.0.changed.notify_all();
    }
}

fn run<'a, T: Sync, R: Send, E>(
    items: &'a [T],
    limits: &Limits,
    is_ordered: bool,
    memory: impl Fn(&T) -> u64 + Sync,
    work: impl Fn(&T) -> R + Sync,
    mut collect: impl FnMut(&'a T, R) -> Result<(), E>,
) -> Result<(), E> {
    let threads = limits.threads.min(items.len());
    if threads < 2 {
        return items.iter().try_for_each(|item| collect(item, work(item)));
    }
    let gate = MemoryGate::new(limits.memory);
    let state = QueueState { next: 0, limit: AHEAD * threads, end: items.len() };
    let queue = Queue { state: state.into(), changed: Condvar::new() };
    let (token, reporter) = (CancelToken::current(), Reporter::current());
    let worker = |results: mpsc::SyncSender<_>| {
        let _attached = reporter.clone().attach();
        while let Some(number) = queue.take() {
            // A panic goes to the collecting thread, which would else wait for this result forever.
            let result = panic::catch_unwind(AssertUnwindSafe(|| {
                let _loan = gate.borrow(memory(&items[number]));
                token.clone().scope(|| work(&items[number]))
            }));
            if results.send((number, result)).is_err() {
                break;
            }
        }
    };
    std::thread::scope(|scope| {
        let _close = CloseOnDrop(&queue);
        let (sender, results) = mpsc::sync_channel(threads);
        let mut is_started = false;
        for sender in std::iter::repeat_n(sender, threads) {
            let worker = &worker;
            is_started |=
                std::thread::Builder::new().spawn_scoped(scope, || worker(sender)).is_ok();
        }
        if !is_started {
            // The system has no thread to spare.
            return items.iter().try_for_each(|item| collect(item, work(item)));
        }
        let mut waiting = BTreeMap::new();
        let mut due = 0;
        for (number, result) in results {
            waiting.insert(number, result.unwrap_or_else(|panic| panic::resume_unwind(panic)));
            while let Some(first) =
                waiting.first_entry().filter(|it| !is_ordered || *it.key() == due)
            {
                let (number, result) = first.remove_entry();
                collect(&items[number], result)?;
                due += 1;
                queue.allow_one_more();
            }
        }
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn a_panic_of_a_worker_or_of_the_collector_reaches_the_caller() {
        for is_worker in [true, false] {
            let (sender, outcome) = mpsc::channel();
            std::thread::spawn(move || {
                let items = Vec::from_iter(0..1000);
                let work = |&item: &i32| assert!(!is_worker || item != 3);
                let collect = |&item: &i32, ()| {
                    assert!(is_worker || item != 3);
                    Ok::<_, ()>(())
                };
                let limits = Limits::default().with_threads(4);
                let run = || in_order(&items, &limits, |_| 0, work, collect);
                sender.send(panic::catch_unwind(run).is_err())
            });
            assert_eq!(outcome.recv_timeout(Duration::from_secs(180)), Ok(true));
        }
    }

    #[test]
    fn work_in_progress_never_exceeds_the_budget() {
        let needs = Vec::from_iter((0..400).map(|n| n % 7 * 15));
        let in_use = AtomicUsize::new(0);
        let mut peaks = Vec::new();
        let work = |&need: &usize| {
            let peak = in_use.fetch_add(need, Ordering::SeqCst) + need;
            std::thread::yield_now();
            in_use.fetch_sub(need, Ordering::SeqCst);
            peak
        };
        let limits = Limits::default().with_threads(6).with_memory(100);
        let Ok(()) = for_each(
            &needs,
            &limits,
            |&need| need as u64,
            work,
            |_, peak| {
                peaks.push(peak);
                Ok::<_, std::convert::Infallible>(())
            },
        );
        assert_eq!(peaks.len(), needs.len());
        assert!(peaks.iter().all(|&peak| peak <= 100));
    }
}
