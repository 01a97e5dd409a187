//! Spreads files over threads, within a memory budget.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::Duration;

use super::queue::{self, Bounds};
use crate::Limits;
use crate::lock::LockExt;

/// For each thread, this many results may wait for an earlier one.
const AHEAD: usize = 16;

/// Bytes of memory that threads borrow in turn.
pub(crate) struct MemoryGate {
    total: u64,
    free: Mutex<u64>,
    returned: Condvar,
}

/// Memory that has been borrowed from a gate, and goes back to it when this is dropped.
pub(crate) struct Loan<'a>(&'a MemoryGate, u64);

impl MemoryGate {
    pub fn new(total: u64) -> Self {
        Self { total, free: Mutex::new(total), returned: Condvar::new() }
    }

    /// Waits until `bytes` are free. A request for more than the total waits for all of it.
    pub fn borrow(&self, bytes: u64) -> Loan<'_> {
        loop {
            if let Some(loan) = self.borrow_within(bytes, Duration::from_secs(3600)) {
                return loan;
            }
        }
    }

    pub fn borrow_within(&self, bytes: u64, timeout: Duration) -> Option<Loan<'_>> {
        let bytes = bytes.min(self.total);
        let free = self.free.lock_ignoring_poison();
        let (mut free, _) = (self.returned.wait_timeout_while(free, timeout, |free| *free < bytes))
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

/// Does what [`for_each`] does, but `collect` gets the results in the order of the items.
pub(crate) fn in_order<'a, T: Sync, R: Send, E>(
    items: &'a [T],
    limits: &Limits,
    memory: impl Fn(&T) -> u64 + Sync,
    work: impl Fn(&T) -> R + Sync,
    collect: impl FnMut(&'a T, R) -> Result<(), E>,
) -> Result<(), E> {
    run(items, limits, true, memory, work, collect)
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
    // An item needs its memory only while it is worked on, so a gate counts it and not the queue.
    let gate = MemoryGate::new(limits.memory);
    let bounds = Bounds { threads, max_pending: AHEAD * threads, memory: u64::MAX, is_ordered };
    let work = |item: &'a T| {
        let _loan = gate.borrow(memory(item));
        (item, work(item))
    };
    let mut take = |(item, result)| collect(item, result);
    queue::map(bounds, work, |mut queue| {
        items.iter().try_for_each(|item| queue.push(item, 0, &mut take))?;
        queue.finish(take)
    })
}

#[cfg(test)]
mod tests {
    use std::panic;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::sync::mpsc;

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
