//! Spreading files over threads, within a memory budget.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Condvar, Mutex, PoisonError, mpsc};
use std::time::Duration;

use crate::Limits;
use crate::halt::Halt;
use crate::held::Held;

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
        let free = self.free.held();
        let (mut free, _) =
            (self.returned.wait_timeout_while(free, patience, |free| *free < bytes))
                .unwrap_or_else(PoisonError::into_inner);
        *free = free.checked_sub(bytes)?;
        Some(Loan(self, bytes))
    }
}

impl Drop for Loan<'_> {
    fn drop(&mut self) {
        *self.0.free.held() += self.1;
        self.0.returned.notify_all();
    }
}

/// Runs `work` on each item, and `collect` on this thread with each result as it comes. An error
/// from `collect` stops the rest.
pub(crate) fn for_each<'a, T: Sync, R: Send, E>(
    items: &'a [T],
    limits: &Limits,
    memory: impl Fn(&T) -> u64 + Sync,
    work: impl Fn(&T) -> R + Sync,
    mut collect: impl FnMut(&'a T, R) -> Result<(), E>,
) -> Result<(), E> {
    let threads = limits.threads.min(items.len());
    if threads < 2 {
        return items.iter().try_for_each(|item| collect(item, work(item)));
    }
    let (gate, next) = (MemoryGate::new(limits.memory), AtomicUsize::new(0));
    let (sender, results) = mpsc::sync_channel(threads);
    std::thread::scope(|scope| {
        let mut is_started = false;
        for sender in std::iter::repeat_n(sender, threads) {
            let gate = &gate;
            let next = &next;
            let memory = &memory;
            let (work, halt) = (&work, Halt::of_this_thread());
            let worker = std::thread::Builder::new().spawn_scoped(scope, move || {
                while let Some(item) = items.get(next.fetch_add(1, Ordering::Relaxed)) {
                    let loan = gate.borrow(memory(item));
                    let result = halt.clone().over(|| work(item));
                    drop(loan);
                    if sender.send((item, result)).is_err() {
                        break;
                    }
                }
            });
            is_started |= worker.is_ok();
        }
        if !is_started {
            // The system has no thread to spare.
            return items.iter().try_for_each(|item| collect(item, work(item)));
        }
        results.into_iter().try_for_each(|(item, result)| collect(item, result))
    })
}

/// As [`for_each`], but `collect` gets the results in the order of the items.
pub(crate) fn in_order<'a, T: Sync, R: Send, E>(
    items: &'a [T],
    limits: &Limits,
    memory: impl Fn(&T) -> u64 + Sync,
    work: impl Fn(&T) -> R + Sync,
    mut collect: impl FnMut(&'a T, R) -> Result<(), E>,
) -> Result<(), E> {
    let (numbered, mut waiting) = (Vec::from_iter(items.iter().enumerate()), BTreeMap::new());
    let (next, advanced) = (Mutex::new(0usize), Condvar::new());
    let advance = |to| {
        *next.held() = to;
        advanced.notify_all();
    };
    // Waiting for its turn comes before borrowing, so that the one that is due can borrow too.
    let wait_and_ask = |&(number, item): &(usize, &T)| {
        let is_early = |next: &mut usize| number.saturating_sub(*next) >= AHEAD * limits.threads;
        drop(advanced.wait_while(next.held(), is_early));
        memory(item)
    };
    let mut due = 0;
    for_each(
        &numbered,
        limits,
        wait_and_ask,
        |(_, item)| work(item),
        |&(number, _), result| {
            waiting.insert(number, result);
            while let Some(result) = waiting.remove(&due) {
                collect(&items[due], result).inspect_err(|_| advance(usize::MAX))?;
                due += 1;
                advance(due);
            }
            Ok(())
        },
    )
}

#[cfg(test)]
mod tests {
    use super::*;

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
