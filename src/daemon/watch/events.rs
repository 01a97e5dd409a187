//! The kernel's hints about where to look. The daemon is right without them, only slower.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use notify::event::{AccessKind, AccessMode};
use notify::{EventKind, EventKindMask, RecommendedWatcher, RecursiveMode, Watcher};
use rustc_hash::FxHashSet;

use super::Message;
use crate::archive::fs;
use crate::daemon::Shared;
use crate::lock::LockExt;
use crate::serving::log;

/// With more hints than this waiting, everything is scanned instead.
const MAX_HINTS: usize = 1 << 16;
/// Between full scans while events come, for the changes that raise none.
const SLOW_SCANS: Duration = Duration::from_secs(600);
const DEFAULT_POLL: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Hints {
    /// Relative to the root.
    pub paths: FxHashSet<PathBuf>,
    /// Those that a writer has closed. What it stored through a map may not show in the stamp.
    pub closed: FxHashSet<PathBuf>,
    /// Whether some were lost.
    pub overflowed: bool,
    failure: Option<notify::Error>,
}

pub(super) struct Events {
    shared: Arc<Shared>,
    hints: Arc<Mutex<Hints>>,
    watcher: Option<RecommendedWatcher>,
    /// Held open, so that a new directory cannot be given the same inode number.
    root: Option<File>,
}

impl Events {
    pub fn start(shared: Arc<Shared>) -> Self {
        let mut events = Self { shared, hints: Arc::default(), watcher: None, root: None };
        events.restart();
        events
    }

    /// Watches whatever directory is now at the root's path. A scan must follow.
    pub fn restart(&mut self) {
        let settings = &self.shared.settings;
        (self.watcher, self.root) = (None, File::open(&settings.directory).ok());
        let wants_events = settings.poll.is_none() && !settings.once && self.root.is_some();
        if wants_events && !self.is_local() {
            log::info(format!(
                "{} is not known to be on a local file system, so it is polled",
                settings.directory.display()
            ));
        } else if wants_events {
            match self.watch() {
                Ok(watcher) => self.watcher = Some(watcher),
                Err(error) => self.give_up(&error),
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
                Err(error) => (hints.failure, hints.overflowed) = (Some(error), true),
                Ok(event) if event.need_rescan() || hints.paths.len() >= MAX_HINTS => {
                    hints.overflowed = true
                }
                Ok(event) => {
                    let paths = event.paths.iter().filter_map(|path| path.strip_prefix(&base).ok());
                    let paths = paths.map(Path::to_owned);
                    if event.kind == EventKind::Access(AccessKind::Close(AccessMode::Write)) {
                        hints.closed.extend(paths.clone());
                    }
                    hints.paths.extend(paths);
                }
            }
            if was_idle {
                let _ = to_watch.send(Message::Hints);
            }
        };
        // Without the mask, our own reads would be events.
        let config = notify::Config::default()
            .with_event_kinds(EventKindMask::CORE | EventKindMask::ACCESS_CLOSE)
            .with_follow_symlinks(false);
        let mut watcher = RecommendedWatcher::new(handler, config)?;
        watcher.watch(&root, RecursiveMode::Recursive).map(|()| watcher)
    }

    fn give_up(&mut self, error: &notify::Error) {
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

    /// The hints since the last call. If they have overflowed, all is being watched afresh.
    pub fn take(&mut self) -> Hints {
        let mut hints = std::mem::take(&mut *self.hints.lock_ignoring_poison());
        let identity = |found: std::io::Result<std::fs::Metadata>| {
            found.ok().map(|found| fs::identity(&found))
        };
        let is_replaced = identity(self.shared.settings.directory.metadata())
            != self.root.as_ref().and_then(|root| identity(root.metadata()));
        hints.overflowed |= is_replaced;
        match &hints.failure {
            Some(error) if !is_replaced => self.give_up(error),
            _ if hints.overflowed => self.restart(),
            _ => {}
        }
        hints
    }

    pub fn is_local(&self) -> bool {
        self.root.as_ref().is_some_and(fs::is_local)
    }

    /// The pause after a full scan that took so long. Unasked polling keeps to a tenth of the time.
    pub fn scan_interval(&self, took: Duration) -> Duration {
        self.shared
            .settings
            .poll
            .unwrap_or(if self.watcher.is_some() { SLOW_SCANS } else { DEFAULT_POLL }.max(9 * took))
    }
}
