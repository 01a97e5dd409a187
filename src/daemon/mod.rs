//! The daemon: it watches a directory, archives the finished files in it, and serves the archive.

mod client;
mod config;
mod run;
mod scrub;
mod serve;
mod status;
mod systemd;
mod watch;

use std::io::ErrorKind;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

pub use client::{ClientError, Response, entry_route, get, post, revision_query};
pub use config::{Config, Settings, SocketMode};
pub use status::{Flushed, Status};
pub use watch::candidates;

use crate::archive::fs::{Stamp, undo};
use crate::archive::{Archive, ArchiveError, At, Doing, RECENT, Writer};
use crate::serving::{Cache, Live, fit_to_system, log};
use crate::system::stop_signals;
use run::Run;
use status::SharedStatus;
use watch::{Message, Watch};

/// What the daemon's threads share.
struct Shared {
    settings: Settings,
    live: Live,
    cache: Cache,
    status: SharedStatus,
    /// It is locked during a commit, so that each commit belongs to one run.
    run: Mutex<Run>,
    /// The sources that are being deleted, and so may be set aside.
    deleting: Mutex<Vec<Stamp>>,
    to_watch: mpsc::Sender<Message>,
}

impl Shared {
    fn archive(&self) -> Result<Arc<Archive>, ArchiveError> {
        self.recent_archive(RECENT)
    }

    /// Returns the archive that is at the path now. If there is none, a new one is started.
    fn recent_archive(&self, age: Duration) -> Result<Arc<Archive>, ArchiveError> {
        match self.live.current(age) {
            Err(error) if error.cause.io().is_some_and(|it| it.kind() == ErrorKind::NotFound) => {
                Writer::recreate(&self.live.known())?;
                log::warning(format!(
                    "{}: it has gone, so a new one is started",
                    error.path.display()
                ));
                self.live.current(age)
            }
            outcome => outcome,
        }
    }
}

/// Runs until a signal comes or, under `once`, until the files that are there are stored. Also
/// returns whether it was a signal.
pub fn run(mut settings: Settings) -> Result<(Status, bool), ArchiveError> {
    let directory = settings.directory.clone();
    std::fs::read_dir(&directory).doing("watch").at(&directory)?;
    let (reading, capacity) = fit_to_system(settings.reading, settings.cache);
    settings.reading = reading;
    settings.intake.options.limits = settings.reading.limits;
    if crate::archive::internal::traits_of(&settings.archive).has_latency {
        await_store(&settings)?;
    }
    let mut signals = signal_hook::iterator::Signals::new(stop_signals())
        .doing("catch signals")
        .at(&directory)?;
    let listener = serve::listen(&settings)?;
    let (alarm, alarms) = mpsc::sync_channel(1);
    let name = settings.archive.display().to_string();
    let warn = move |warning: &str| {
        log::warning(format!("{name}: {warning}"));
        let _ = alarm.try_send(());
    };
    let writer = Writer::open_or_create_as(&settings.archive, 0o666, settings.parity)?
        .on_warning(warn.clone());
    let writer = writer.with_settings(None, settings.series).with_limits(settings.reading.limits);
    if let Err(error) = writer.cover() {
        log::warning(format!("its parity is not up to date: {error}"));
    }
    let (to_watch, messages) = mpsc::channel();
    let cache = Cache::new(capacity, settings.reading.limits);
    let shared = Arc::new(Shared {
        live: Live::open(&settings.archive, settings.reading, cache.bases.clone(), warn)?,
        cache,
        run: Run::new(writer.clone(), &directory).into(),
        status: SharedStatus::new(&settings),
        deleting: Mutex::default(),
        to_watch: to_watch.clone(),
        settings,
    });

    std::thread::spawn(move || signals.forever().all(|_| to_watch.send(Message::Stop).is_ok()));
    let watch = Watch::start(shared.clone(), writer.clone())?;
    if !shared.settings.once {
        scrub::start(shared.clone(), writer, alarms);
    }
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
    // A commit that did not end in time may have a source set aside.
    undo::abandon_all();
    Ok((shared.status.lock().clone(), is_stopped))
}

/// Waits for a store that is unreachable at the start, as the daemon does for one that fails later.
fn await_store(settings: &Settings) -> Result<(), ArchiveError> {
    let is_away =
        |error: &ArchiveError| error.cause.io().is_some_and(|it| it.kind() == ErrorKind::TimedOut);
    loop {
        match Writer::open_or_create_as(&settings.archive, 0o666, settings.parity) {
            Err(error) if is_away(&error) && !settings.once => log::warning(error),
            outcome => return outcome.map(drop),
        }
        std::thread::sleep(RECENT);
    }
}
