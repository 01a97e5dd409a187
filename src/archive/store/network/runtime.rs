//! The one thread that drives all connections of a process.

use std::io;
use std::sync::Mutex;

use tokio::runtime::{Builder, Handle, Runtime};

use crate::lock::LockExt;

struct Started {
    process: u32,
    runtime: &'static Runtime,
}

fn runtime() -> io::Result<Handle> {
    static STARTED: Mutex<Option<Started>> = Mutex::new(None);
    let mut started = STARTED.lock_ignoring_poison();
    let process = std::process::id();
    // A forked child has its parent's runtime without the thread, so it starts another.
    if let Some(started) = &*started
        && started.process == process
    {
        return Ok(started.runtime.handle().clone());
    }
    let runtime = Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let runtime = Box::leak(runtime.into());
    *started = Some(Started { process, runtime });
    Ok(runtime.handle().clone())
}

/// Runs `work` to its end. Any thread may call this, even one that belongs to another runtime, but
/// `work` itself must not.
pub fn block_on<T, E: Into<io::Error>>(work: impl Future<Output = Result<T, E>>) -> io::Result<T> {
    let runtime = runtime()?;
    let _entered = runtime.enter();
    futures_executor::block_on(tokio::task::unconstrained(work)).map_err(Into::into)
}
