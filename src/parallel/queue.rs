//! A parallel map. One thread pushes items and takes the results, and workers compute them.

use std::collections::BTreeMap;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, mpsc};

use super::spawn_helper;
use crate::limits::HAS_THREADS;
use crate::lock::LockExt;

/// How much work a [`Queue`] may have in hand.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    /// The most workers. With fewer than two, the pushing thread does the work itself.
    pub threads: usize,
    /// The most items whose results have not been taken when `push` returns.
    pub max_pending: usize,
    /// The memory that those items may take together. One item is always admitted.
    pub memory: u64,
    /// Whether results are taken in the order of their items, and not as they become ready.
    pub is_ordered: bool,
}

/// Gives `drive` a queue whose items are mapped by `work`.
///
/// Items that have not been started when `drive` returns are dropped. A panic in `work` is resumed
/// on this thread.
pub(crate) fn map<T: Send, R: Send, X>(
    bounds: Bounds,
    work: impl Fn(T) -> R + Sync,
    drive: impl FnOnce(Queue<T, R>) -> X,
) -> X {
    let (item_sender, items) = mpsc::channel();
    let (result_sender, results) = mpsc::channel();
    let items = Mutex::new(items);
    let is_closed = AtomicBool::new(false);
    let next_item = || items.lock_ignoring_poison().recv().ok();
    let worker = || {
        while let Some((number, item)) = next_item()
            && !is_closed.load(Ordering::Relaxed)
        {
            // Without this, the pushing thread would wait forever for the result of a panic.
            let result = panic::catch_unwind(AssertUnwindSafe(|| work(item)));
            let _ = result_sender.send((number, result));
        }
    };
    let run = |start_worker: &dyn Fn() -> bool| {
        drive(Queue {
            bounds,
            work: &work,
            start_worker,
            workers: 0,
            items: item_sender,
            results,
            is_closed: &is_closed,
            pending: BTreeMap::new(),
            pushed: 0,
        })
    };
    if bounds.threads < 2 || !HAS_THREADS {
        return run(&|| false);
    }
    std::thread::scope(|scope| run(&|| spawn_helper(scope, worker).is_some()))
}

/// The pushing thread's end of a parallel [`map`].
pub(crate) struct Queue<'a, T, R> {
    bounds: Bounds,
    work: &'a dyn Fn(T) -> R,
    start_worker: &'a dyn Fn() -> bool,
    workers: usize,
    items: mpsc::Sender<(u64, T)>,
    results: mpsc::Receiver<(u64, std::thread::Result<R>)>,
    is_closed: &'a AtomicBool,
    /// The items whose results have not been taken, by the order in which they were pushed.
    pending: BTreeMap<u64, Pending<R>>,
    pushed: u64,
}

struct Pending<R> {
    memory: u64,
    /// This holds a result that came before its turn.
    result: Option<R>,
}

impl<T, R> Queue<'_, T, R> {
    /// Adds an item that takes `memory` until its result has been taken. `take` gets the results
    /// that must leave the queue to keep it within its bounds.
    pub fn push<E>(
        &mut self,
        item: T,
        memory: u64,
        mut take: impl FnMut(R) -> Result<(), E>,
    ) -> Result<(), E> {
        while self.memory_in_use().saturating_add(memory) > self.bounds.memory
            && let Some(result) = self.pop()
        {
            take(result)?;
        }
        let needs_worker = self.workers < self.bounds.threads && self.workers <= self.pending.len();
        if needs_worker && (self.start_worker)() {
            self.workers += 1;
        }
        if self.workers == 0 || !HAS_THREADS {
            return take((self.work)(item));
        }
        // The item goes out first, so that no worker stands idle while a result is taken.
        self.items.send((self.pushed, item)).expect("the receiver outlives the queue");
        self.pending.insert(self.pushed, Pending { memory, result: None });
        self.pushed += 1;
        while self.pending.len() > self.bounds.max_pending
            && let Some(result) = self.pop()
        {
            take(result)?;
        }
        Ok(())
    }

    /// Waits for the remaining results, and gives each to `take`.
    pub fn finish<E>(mut self, take: impl FnMut(R) -> Result<(), E>) -> Result<(), E> {
        std::iter::from_fn(|| self.pop()).try_for_each(take)
    }

    fn memory_in_use(&self) -> u64 {
        self.pending.values().map(|item| item.memory).sum()
    }

    /// Waits for the next result that is due, or returns `None` if no item is pending.
    fn pop(&mut self) -> Option<R> {
        loop {
            let oldest = self.pending.first_entry().filter(|_| HAS_THREADS)?;
            if oldest.get().result.is_some() {
                return oldest.remove().result;
            }
            let (number, result) = self.results.recv().expect("the sender outlives the queue");
            let result = result.unwrap_or_else(|panic| panic::resume_unwind(panic));
            if !self.bounds.is_ordered {
                self.pending.remove(&number);
                return Some(result);
            }
            self.pending.entry(number).and_modify(|item| item.result = Some(result));
        }
    }
}

impl<T, R> Drop for Queue<'_, T, R> {
    fn drop(&mut self) {
        self.is_closed.store(true, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::AtomicU64;

    use super::*;

    #[test]
    fn results_come_in_order_and_pending_items_keep_to_the_memory() {
        for threads in 1..5 {
            let in_use = AtomicU64::new(0);
            let need = |item: u64| item % 7 * 15;
            let work = |item| {
                assert!(in_use.fetch_add(need(item), Ordering::SeqCst) + need(item) <= 100);
                std::thread::yield_now();
                item
            };
            let mut taken = Vec::new();
            let mut take = |item| {
                in_use.fetch_sub(need(item), Ordering::SeqCst);
                taken.push(item);
                Ok::<_, std::convert::Infallible>(())
            };
            let bounds = Bounds { threads, max_pending: 8, memory: 100, is_ordered: true };
            let Ok(()) = map(bounds, work, |mut queue| {
                (0..300).try_for_each(|item| queue.push(item, need(item), &mut take))?;
                queue.finish(take)
            });
            assert_eq!(taken, Vec::from_iter(0..300));
        }
    }
}
