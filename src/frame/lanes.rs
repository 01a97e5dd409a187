//! Working side by side, with the results in order.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::thread::{Scope, ScopedJoinHandle};

/// Work on a thread of its own, or its result where there was to be no thread.
enum Task<'scope, R> {
    Running(ScopedJoinHandle<'scope, R>),
    Done(R),
}

impl<'scope, R: Send + 'scope> Task<'scope, R> {
    fn start(
        scope: &'scope Scope<'scope, '_>,
        on_thread: bool,
        work: impl FnOnce() -> R + Send + 'scope,
    ) -> Self {
        // Where the system refuses a thread, the work is still here to be done.
        let work = Arc::new(Mutex::new(Some(work)));
        let run =
            move || work.lock().ok().and_then(|mut work| work.take()).expect("it runs once")();
        match on_thread.then(|| std::thread::Builder::new().spawn_scoped(scope, run.clone())) {
            Some(Ok(thread)) => Self::Running(thread),
            _ => Self::Done(run()),
        }
    }

    fn wait(self) -> R {
        match self {
            Self::Running(thread) => {
                thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            }
            Self::Done(result) => result,
        }
    }
}

/// Runs both, at once if `on_threads`.
pub(super) fn join<A, B: Send>(
    on_threads: bool,
    first: impl FnOnce() -> A,
    second: impl FnOnce() -> B + Send,
) -> (A, B) {
    if !on_threads {
        let second = second();
        return (first(), second);
    }
    let reporter = crate::progress::Reporter::current();
    let second = || {
        let _attached = reporter.attach();
        second()
    };
    std::thread::scope(|scope| {
        let second = Task::start(scope, on_threads, second);
        (first(), second.wait())
    })
}

/// As many tasks at once as threads and memory allow.
pub(super) struct Lanes<'scope, 'env, R> {
    scope: &'scope Scope<'scope, 'env>,
    threads: usize,
    memory: u64,
    /// With the memory that each takes.
    tasks: VecDeque<(Task<'scope, R>, u64)>,
}

impl<'scope, 'env, R: Send + 'scope> Lanes<'scope, 'env, R> {
    pub fn new(scope: &'scope Scope<'scope, 'env>, threads: usize, memory: u64) -> Self {
        Self { scope, threads, memory, tasks: VecDeque::new() }
    }

    /// Waits for room, and starts `work`. `take` gets the results that had to be waited for.
    pub fn start<E>(
        &mut self,
        memory: u64,
        work: impl FnOnce() -> R + Send + 'scope,
        mut take: impl FnMut(R) -> Result<(), E>,
    ) -> Result<(), E> {
        while self.tasks.iter().map(|(_, memory)| memory).sum::<u64>().saturating_add(memory)
            > self.memory
            && let Some(result) = self.next()
        {
            take(result)?;
        }
        // No core stands idle while this result is taken.
        let result = (self.tasks.len() >= self.threads).then(|| self.next()).flatten();
        self.tasks.push_back((Task::start(self.scope, self.threads > 1, work), memory));
        result
            .into_iter()
            .chain((self.threads == 1).then(|| self.next()).flatten())
            .try_for_each(take)
    }

    /// The oldest result.
    pub fn next(&mut self) -> Option<R> {
        self.tasks.pop_front().map(|(task, _)| task.wait())
    }
}
