//! The kernel's events about changed files. They are only hints about where to look: without them
//! the daemon finds the same files by scanning, but later.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use notify::event::{AccessKind, AccessMode, ModifyKind};
use notify::{EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use rustc_hash::FxHashSet;

use super::Message;
use crate::archive::fs;
use crate::daemon::Shared;
use crate::lock::LockExt;
use crate::serving::log;

/// If this many hints are waiting, further ones are dropped and everything is scanned instead.
const MAX_HINTS: usize = 1 << 16;
/// Some changes raise no event, so a full scan runs this often even while events arrive.
const SCAN_INTERVAL_WITH_EVENTS: Duration = Duration::from_secs(600);
const DEFAULT_POLL: Duration = Duration::from_secs(5);

/// What the events since the last look have reported.
#[derive(Default)]
pub(super) struct Hints {
    /// The paths that may have changed, relative to the root.
    pub paths: FxHashSet<PathBuf>,
    /// The paths that a writer has closed. What it wrote through a memory map may not show in the
    /// stamp.
    pub closed: FxHashSet<PathBuf>,
    /// The paths that had any event other than a change of their mode, owner, times or links.
    pub written: FxHashSet<PathBuf>,
    /// Whether events were lost, so that a full scan is needed.
    pub overflowed: bool,
    failure: Option<notify::Error>,
}

/// Collects the events below the watched directory.
pub(super) struct Events {
    shared: Arc<Shared>,
    hints: Arc<Mutex<Hints>>,
    /// This is `None` while the daemon polls.
    watcher: Option<RecommendedWatcher>,
    /// The watched directory. It is held open, so that one that replaces it cannot get the same
    /// inode number.
    root: Option<File>,
}

impl Events {
    /// Starts to watch the directory, or settles for polling if that is not possible.
    pub fn start(shared: Arc<Shared>) -> Self {
        let mut events = Self { shared, hints: Arc::default(), watcher: None, root: None };
        events.restart();
        events
    }

    /// Watches whatever directory is now at the root's path. A scan must follow.
    pub fn restart(&mut self) {
        let settings = &self.shared.settings;
        self.watcher = None;
        self.root = File::open(&settings.directory).ok();
        let wants_events = settings.poll.is_none() && !settings.once && self.root.is_some();
        if wants_events && !self.is_local() {
            log::info(format!(
                "{} is not known to be on a local file system, so it is polled",
                settings.directory.display()
            ));
        } else if wants_events {
            match self.watch() {
                Ok(watcher) => self.watcher = Some(watcher),
                Err(error) => self.fall_back_to_polling(&error),
            }
        }
        self.shared.status.lock().polling = self.watcher.is_none();
    }

    fn watch(&self) -> notify::Result<RecommendedWatcher> {
        let root = self.shared.settings.directory.canonicalize()?;
        let hints = self.hints.clone();
        let to_watch = self.shared.to_watch.clone();
        let base = root.clone();
        // This runs on the thread that drains the kernel's queue, so it does as little as it can.
        let handler = move |event: notify::Result<notify::Event>| {
            let mut hints = hints.lock_ignoring_poison();
            let was_idle = hints.paths.is_empty() && !hints.overflowed;
            match event {
                Err(error) => {
                    hints.failure = Some(error);
                    hints.overflowed = true;
                }
                Ok(event) if event.need_rescan() || hints.paths.len() >= MAX_HINTS => {
                    hints.overflowed = true
                }
                Ok(event) => {
                    let paths = event.paths.iter().filter_map(|path| path.strip_prefix(&base).ok());
                    let paths = paths.map(Path::to_owned);
                    if event.kind == EventKind::Access(AccessKind::Close(AccessMode::Write)) {
                        hints.closed.extend(paths.clone());
                    }
                    if !matches!(event.kind, EventKind::Modify(ModifyKind::Metadata(_))) {
                        hints.written.extend(paths.clone());
                    }
                    hints.paths.extend(paths);
                }
            }
            // One message is enough for all hints until the daemon takes them.
            if was_idle {
                let _ = to_watch.send(Message::Hints);
            }
        };
        // Without the mask, our own reads would be events.
        let config = notify::Config::default()
            .with_event_kinds(EventKindMask::CORE | EventKindMask::ACCESS_CLOSE)
            .with_follow_symlinks(false);
        let mut watcher = RecommendedWatcher::new(handler, config)?;
        watcher.watch(&root, RecursiveMode::Recursive)?;
        Ok(watcher)
    }

    fn fall_back_to_polling(&mut self, error: &notify::Error) {
        let advice = if matches!(error.kind, notify::ErrorKind::MaxFilesWatch) {
            "; raise fs.inotify.max_user_watches"
        } else {
            ""
        };
        log::warning(format!(
            "{}: polling, since not all of it can be watched: {error}{advice}",
            self.shared.settings.directory.display()
        ));
        self.watcher = None;
        self.shared.status.lock().polling = true;
    }

    /// Returns the hints since the last call. If events were lost or the directory was replaced, it
    /// sets up the watch again, and the caller must scan everything.
    pub fn take(&mut self) -> Hints {
        let mut hints = std::mem::take(&mut *self.hints.lock_ignoring_poison());
        let identity = |found: std::io::Result<std::fs::Metadata>| {
            found.ok().map(|found| fs::identity(&found))
        };
        let is_replaced = identity(self.shared.settings.directory.metadata())
            != self.root.as_ref().and_then(|root| identity(root.metadata()));
        hints.overflowed |= is_replaced;
        match &hints.failure {
            Some(error) if !is_replaced => self.fall_back_to_polling(error),
            _ if hints.overflowed => self.restart(),
            _ => {}
        }
        hints
    }

    /// Returns whether the directory is known to be on a local file system.
    pub fn is_local(&self) -> bool {
        self.root.as_ref().is_some_and(fs::is_local)
    }

    /// Returns the pause after a full scan that `took` this long. Unless the user has set the
    /// interval, scans take at most a tenth of the time.
    pub fn scan_interval(&self, took: Duration) -> Duration {
        let usual = if self.watcher.is_some() { SCAN_INTERVAL_WITH_EVENTS } else { DEFAULT_POLL };
        self.shared.settings.poll.unwrap_or(usual.max(9 * took))
    }
}
