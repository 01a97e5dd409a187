//! HTTP on a Unix socket.

mod conditions;
mod entry;
mod error;
mod flush;
mod listing;
mod respond;
mod routes;
mod socket;
mod write_timeout;

use std::collections::VecDeque;
use std::io;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::server::graceful::GracefulShutdown;
use hyper_util::service::TowerToHyperService;
use rustix::process::{Resource, Rlimit};
use tokio::net::UnixListener;
use tokio::runtime::Runtime;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

pub use error::ErrorBody;
pub(super) use socket::listen;

use super::Shared;
use crate::budget::commands::CONNECTIONS;
use crate::serving::log;
use socket::{Listener, SocketFile};
use write_timeout::WriteTimeout;

const MAX_CONNECTIONS: u64 = 4096;
/// The buffers of one connection at their fullest.
const BYTES_PER_CONNECTION: u64 = 128 << 10;
const MIN_CONNECTIONS: u64 = 32;
/// Requests beyond these for each core wait in a queue, and not each on a stack of its own.
const WORKERS_PER_THREAD: usize = 16;
const BYTES_PER_WORKER: u64 = 16 << 20;
/// How long a client may take to send a request, stay without sending one, or leave an answer
/// unread.
const CLIENT_TIMEOUT: Duration = Duration::from_secs(60);
/// How long answers that are under way may take once the daemon stops.
const GRACE: Duration = Duration::from_secs(2);

/// It stops when dropped.
pub(super) struct Server {
    running: Option<(Runtime, oneshot::Sender<()>, JoinHandle<()>)>,
    _file: Option<SocketFile>,
}

pub(super) fn start(
    Listener { socket, file }: Listener,
    shared: Arc<Shared>,
) -> io::Result<Server> {
    let limits = shared.settings.reading.limits;
    let workers =
        (WORKERS_PER_THREAD * limits.threads).min((limits.memory / BYTES_PER_WORKER) as usize);
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(limits.threads)
        .max_blocking_threads(workers.max(2))
        .enable_all()
        .build()?;
    socket.set_nonblocking(true)?;
    let socket = runtime.block_on(async { UnixListener::from_std(socket) })?;
    let (stop, stopped) = oneshot::channel();
    let task = runtime.spawn(accept(
        socket,
        routes::router(shared),
        max_connections(limits.memory),
        stopped,
    ));
    Ok(Server { running: Some((runtime, stop, task)), _file: file })
}

/// Returns how many connections may be open. Each may have a temporary file too, and a third of the
/// file descriptors is left for archiving.
fn max_connections(memory: u64) -> usize {
    let limit = rustix::process::getrlimit(Resource::Nofile);
    let raised =
        rustix::process::setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit })
            .is_ok();
    (if raised { limit.maximum } else { limit.current }.unwrap_or(u64::MAX) / 3).min(
        (CONNECTIONS.of(memory) / BYTES_PER_CONNECTION).clamp(MIN_CONNECTIONS, MAX_CONNECTIONS),
    ) as usize
}

async fn accept(
    socket: UnixListener,
    router: axum::Router,
    max_open: usize,
    mut stopped: oneshot::Receiver<()>,
) {
    let graceful = GracefulShutdown::new();
    let mut open = VecDeque::<JoinHandle<_>>::new();
    let mut http = http1::Builder::new();
    http.timer(TokioTimer::new())
        .header_read_timeout(CLIENT_TIMEOUT)
        .half_close(true)
        .max_buf_size(64 << 10);
    loop {
        let accepted = tokio::select! {
            accepted = socket.accept() => accepted,
            _ = &mut stopped => break,
        };
        let Ok((stream, _)) = accepted
            .inspect_err(|error| log::warning(format!("cannot accept a connection: {error}")))
        else {
            tokio::time::sleep(Duration::from_secs(1)).await;
            continue;
        };
        if open.len() >= max_open {
            open.retain(|connection| !connection.is_finished());
        }
        // The oldest connection makes room, so that stalled clients cannot lock the others out.
        if open.len() >= max_open
            && let Some(oldest) = open.pop_front()
        {
            oldest.abort();
        }
        open.push_back(tokio::spawn(graceful.watch(http.serve_connection(
            TokioIo::new(WriteTimeout::new(stream, CLIENT_TIMEOUT)),
            TowerToHyperService::new(router.clone()),
        ))));
    }
    let _ = tokio::time::timeout(GRACE, graceful.shutdown()).await;
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((runtime, stop, task)) = self.running.take() {
            drop(stop);
            let _ = runtime.block_on(task);
            runtime.shutdown_background();
        }
    }
}
