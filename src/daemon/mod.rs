//! The daemon: it watches a directory, archives the finished files in it, and serves the archive.

mod client;
mod config;
mod serve;
mod status;
mod systemd;
mod watch;

use std::sync::{Arc, mpsc};

pub use client::{ClientError, entry_route, request};
pub use config::{Config, Seconds, Settings, SocketMode};
pub use status::Status;
pub use watch::candidates;

use crate::archive::{ArchiveError, At, Doing, Writer};
use crate::serving::{Live, log, stop_signals};
use status::SharedStatus;
use watch::{Message, Watch};

/// What the daemon's threads share.
struct Shared {
    settings: Settings,
    live: Live,
    status: SharedStatus,
    to_watch: mpsc::Sender<Message>,
}

/// Runs until a signal comes or, under `once`, until the files that are there are stored. Also
/// returns whether it was a signal.
pub fn run(settings: Settings) -> Result<(Status, bool), ArchiveError> {
    let directory = settings.directory.clone();
    std::fs::read_dir(&directory).doing("watch").at(&directory)?;
    let listener = serve::listen(&settings)?;
    let writer = Writer::open_or_create(&settings.archive)?;
    let (to_watch, messages) = mpsc::channel();
    let live = Live::open(&settings.archive, settings.reading)?;
    let status = SharedStatus::new(&settings);
    let shared = Arc::new(Shared { settings, live, status, to_watch: to_watch.clone() });

    let mut signals = signal_hook::iterator::Signals::new(stop_signals())
        .doing("catch signals")
        .at(&directory)?;
    std::thread::spawn(move || signals.forever().all(|_| to_watch.send(Message::Stop).is_ok()));
    let watch = Watch::start(shared.clone(), writer)?;
    let server = listener
        .map(|listener| serve::start(listener, shared.clone()))
        .transpose()
        .doing("serve")
        .at(&directory)?;
    log::info(format!(
        "archiving {} to {}",
        directory.display(),
        shared.settings.archive.display()
    ));
    systemd::notify_ready();
    let is_stopped = watch.run(&messages);
    drop(messages);
    drop(server);
    Ok((shared.status.lock().clone(), is_stopped))
}
