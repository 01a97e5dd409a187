//! The loop that decides what to archive, and when. Events are hints, and scans decide.

mod commit;
mod events;
mod filter;
mod flush;
mod ingest;
mod ledger;
mod scan;

use std::collections::{BTreeMap, VecDeque};
use std::path::{Path, PathBuf};
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

pub use filter::Filter;

use super::systemd::{self, Watchdog};
use super::{Settings, Shared};
use crate::archive::fs::Stamp;
use crate::archive::internal::CommitToken;
use crate::archive::write::sources::{self, Source};
use crate::archive::{Archive, ArchiveError, At, Doing, RECENT, Writer};
use crate::escape::EscapedPath;
use crate::lock::LockExt;
use crate::system;
use commit::Committer;
use events::Events;
use flush::Flush;
use ingest::{Job, Lanes, Verdict};
use ledger::Ledger;
use scan::Scanner;

/// The loop looks at least this often whether the root has been replaced.
const MAX_SLEEP: Duration = Duration::from_secs(1);
/// Between rounds, so that a stream of writes is looked at once and not once for each.
const MIN_ROUND: Duration = Duration::from_millis(10);
/// The event for a new directory comes before its watch is set, so it is scanned again after this.
const SECOND_LOOK: Duration = Duration::from_secs(1);
const UNREADABLE_RETRY: Duration = Duration::from_secs(10);
/// The status names at most this many files of each sort.
const MAX_SHOWN: usize = 20;

pub(super) enum Message {
    Hints,
    /// With the state that their commit left the archive in.
    Done(Vec<(Job, Verdict)>, Option<CommitToken>),
    Flush(flush::Reply),
    Stop,
}

pub(super) struct Watch {
    shared: Arc<Shared>,
    events: Events,
    ledger: Ledger,
    lanes: Lanes,
    /// That of the small files, and that of the large ones.
    committers: [Committer; 2],
    watchdog: Watchdog,
    flushes: Vec<Flush>,
    second_looks: VecDeque<(Instant, PathBuf)>,
    /// The directories that could not be read, and why.
    unreadable: BTreeMap<PathBuf, String>,
    /// Why it cannot be told what the archive has.
    archive_error: Option<String>,
    next_scan: Instant,
    next_retry: Instant,
    is_first_scan: bool,
    /// The number of jobs that had been handed out when memory was last given back.
    released_at: u64,
}

/// Returns the files that the daemon would take if none were stored yet.
pub fn candidates(settings: &Settings) -> Result<Vec<PathBuf>, ArchiveError> {
    let mut wanted = Vec::new();
    for (relative, stamp) in Scanner::new(settings).below(Path::new("")) {
        let path = settings.directory.join(&relative);
        if stamp.doing("read").at(&path)?.is_file
            && ingest::is_wanted(settings, &relative, &Source::open(&path)?)?
        {
            wanted.push(path);
        }
    }
    wanted.sort();
    Ok(wanted)
}

impl Watch {
    pub fn start(shared: Arc<Shared>, writer: Writer) -> Result<Self, ArchiveError> {
        let mut ledger = Ledger::new(shared.settings.settle);
        let mut run = shared.run.lock_ignoring_poison();
        let mut last_stored = None;
        ledger.follow(&*shared.archive()?, &shared.settings, |entry| {
            run.note(entry);
            last_stored = last_stored.max(entry.metadata.added.filter(|_| entry.is_file()));
        })?;
        drop(run);
        shared.status.lock().last_stored = last_stored;
        let committers = [(); 2].map(|()| Committer::start(shared.clone(), writer.independent()));
        Ok(Self {
            events: Events::start(shared.clone()),
            lanes: Lanes::start(&shared, &committers),
            shared,
            ledger,
            committers,
            watchdog: Watchdog::new(),
            flushes: Vec::new(),
            second_looks: VecDeque::new(),
            unreadable: BTreeMap::new(),
            archive_error: None,
            next_scan: Instant::now(),
            next_retry: Instant::now(),
            is_first_scan: true,
            released_at: 0,
        })
    }

    /// Returns whether it was told to stop.
    pub fn run(mut self, messages: &mpsc::Receiver<Message>) -> bool {
        let shared = self.shared.clone();
        if shared.settings.once {
            self.flush(&Scanner::new(&shared.settings), Vec::new());
        }
        let (mut arrived, mut is_stopped) = (Vec::new(), false);
        while !is_stopped && !self.round(&Scanner::new(&shared.settings), arrived) {
            arrived = Vec::from_iter(messages.recv_timeout(self.time_to_sleep()).ok());
            std::thread::sleep(MIN_ROUND);
            arrived.extend(messages.try_iter());
            is_stopped = arrived.iter().any(|message| matches!(message, Message::Stop));
        }
        systemd::notify_stopping();
        self.committers.iter().for_each(Committer::stop);
        is_stopped
    }

    fn time_to_sleep(&mut self) -> Duration {
        let second_look = self.second_looks.front().map(|(due, _)| *due);
        let due =
            self.ledger.next_due().into_iter().chain(second_look).fold(self.next_scan, Ord::min);
        due.saturating_duration_since(Instant::now()).min(MAX_SLEEP).min(self.watchdog.feed())
    }

    /// Returns whether a run under `once` is over.
    fn round(&mut self, scanner: &Scanner, messages: Vec<Message>) -> bool {
        let mut replies = Vec::new();
        // After the messages were taken, so that it has seen all of their commits.
        let is_flushed = messages.iter().any(|message| matches!(message, Message::Flush(_)));
        let archive = self.follow(if is_flushed { Duration::ZERO } else { RECENT });
        for message in messages {
            match message {
                Message::Done(jobs, token) => {
                    let is_in = |token| {
                        archive.as_ref().is_some_and(|it| it.extends(&token).unwrap_or(false))
                    };
                    let is_lost = !token.is_none_or(is_in);
                    for (job, verdict) in jobs {
                        let is_untrue = is_lost && matches!(verdict, Verdict::Kept);
                        self.finish(
                            scanner,
                            &job,
                            if is_untrue { &Verdict::Changed } else { &verdict },
                        );
                    }
                }
                Message::Flush(reply) => replies.push(reply),
                Message::Hints | Message::Stop => {}
            }
        }
        let (hints, now) = (self.events.take(), Instant::now());
        self.ledger.note_events(&hints);
        if !replies.is_empty() {
            self.flush(scanner, replies);
        } else if hints.overflowed
            || now >= self.next_scan
            || (self.ledger.wants_more() && self.flushes.is_empty())
        {
            self.scan_all(scanner);
        }
        for path in hints.paths {
            self.scan(scanner, &path);
            if self.shared.settings.directory.join(&path).is_dir() {
                self.second_looks.push_back((Instant::now() + SECOND_LOOK, path));
            }
        }
        while let Some((_, path)) =
            self.second_looks.front().filter(|(due, _)| *due <= now).cloned()
        {
            self.second_looks.pop_front();
            self.scan(scanner, &path);
        }
        if now >= self.next_retry {
            self.next_retry = now + UNREADABLE_RETRY;
            self.unreadable.clone().into_keys().for_each(|path| self.scan(scanner, &path));
        }
        while self.ledger.take_due(Instant::now()).is_some_and(|job| self.lanes.send(job)) {}
        self.publish_status();
        self.shared.cache.tidy();
        if self.ledger.pending().len() == 0 && self.ledger.serial != self.released_at {
            self.released_at = self.ledger.serial;
            system::release_free_memory();
        }
        for mut flush in self.flushes.extract_if(.., |flush| flush.is_done()).collect::<Vec<_>>() {
            flush.error = flush.error.or(self.archive_error.clone());
            if flush.is_partial && flush.error.is_none() {
                self.flush(scanner, flush.replies)
            } else {
                flush.answer()
            }
        }
        self.shared.settings.once && self.flushes.is_empty()
    }

    /// Brings the ledger up to date with the archive that is at the path now, and returns that.
    fn follow(&mut self, age: Duration) -> Option<Arc<Archive>> {
        match self
            .shared
            .recent_archive(age)
            .and_then(|it| Ok((self.ledger.follow(&it, &self.shared.settings, |_| {})?, it)))
        {
            Ok((may_lack_files, archive)) => {
                self.shared.status.lock().archive_size = archive.size();
                if may_lack_files {
                    self.next_scan = Instant::now();
                    self.flushes.iter_mut().for_each(|flush| flush.is_partial = true);
                }
                if self.archive_error.take().is_some() {
                    self.ledger.retry_failed();
                }
                Some(archive)
            }
            Err(error) => {
                let error = error.to_string();
                if self.archive_error.as_ref() != Some(&error) {
                    self.shared.status.report(&error);
                }
                self.archive_error = Some(error);
                None
            }
        }
    }

    fn flush(&mut self, scanner: &Scanner, replies: Vec<flush::Reply>) {
        self.scan_all(scanner);
        let error = self.unreadable.values().next().cloned();
        self.flushes.push(Flush::begin(replies, error, &mut self.ledger));
    }

    fn finish(&mut self, scanner: &Scanner, job: &Job, verdict: &Verdict) {
        if let Verdict::Failed(error) = verdict
            && self.ledger.errors.get(&job.path) != Some(error)
        {
            self.shared.status.report(error);
        }
        self.ledger.finish(job, verdict);
        // A change that this look finds may be older than a flush, so the flushes judge it below.
        let mut flushes = std::mem::take(&mut self.flushes);
        self.scan(scanner, &job.path);
        flushes.iter_mut().for_each(|flush| flush.note(job, verdict, &mut self.ledger));
        self.flushes = flushes;
    }

    fn scan_all(&mut self, scanner: &Scanner) {
        let start = Instant::now();
        self.ledger.overflowed = false;
        self.scan(scanner, Path::new(""));
        if self.unreadable.is_empty() {
            self.ledger.forget_unseen();
        }
        (self.next_scan, self.is_first_scan) =
            (Instant::now() + self.events.scan_interval(start.elapsed()), false);
    }

    fn scan(&mut self, scanner: &Scanner, start: &Path) {
        let was_unreadable: BTreeMap<_, _> =
            self.unreadable.extract_if(.., |path, _| path.starts_with(start)).collect();
        let directory = self.shared.settings.directory.clone();
        let mut is_file = false;
        let mut trusts_clock = None;
        for (path, stamp) in scanner.below(start) {
            self.watchdog.feed();
            is_file |= path == start;
            match stamp.doing("read").map_err(|cause| cause.at(&directory.join(&path)).to_string())
            {
                Ok(stamp) if self.is_being_deleted(&path, stamp) => {}
                Ok(stamp) => {
                    // Nothing is being deleted yet, so a file that is set aside was left so by a
                    // crash.
                    if self.is_first_scan
                        && let Some(original) = sources::restore_set_aside(&directory, &path)
                    {
                        self.scan(scanner, original);
                        continue;
                    }
                    // A file server's clock is not ours.
                    let age = if *trusts_clock.get_or_insert_with(|| self.events.is_local()) {
                        stamp.age()
                    } else {
                        Duration::ZERO
                    };
                    if self.ledger.observe(&path, stamp, age) {
                        self.note_change(&path);
                    }
                }
                Err(error) => {
                    if was_unreadable.get(&path) != Some(&error) {
                        self.shared.status.report(&error);
                    }
                    self.unreadable.insert(path, error);
                }
            }
        }
        if !is_file {
            self.ledger.vanished(start);
            self.note_change(start);
        }
    }

    /// Returns whether a source was renamed in order to be deleted. A large one keeps that name for
    /// as long as it takes to read it again, and must not be taken for a new file.
    fn is_being_deleted(&self, path: &Path, stamp: Stamp) -> bool {
        sources::before_set_aside(path).is_some()
            && self
                .shared
                .deleting
                .lock_ignoring_poison()
                .iter()
                .any(|it| stamp.looks_unwritten_since(it))
    }

    fn note_change(&mut self, path: &Path) {
        self.flushes.iter_mut().for_each(|flush| flush.note_change(path, &mut self.ledger));
    }

    fn publish_status(&self) {
        let (errors, mut status) = (&self.ledger.errors, self.shared.status.lock());
        let name = |path: &PathBuf| path.escaped().to_string();
        status.waiting = self.ledger.waiting().count() as u64;
        status.waiting_files = self.ledger.waiting().take(MAX_SHOWN).map(name).collect();
        status.waiting_files.sort();
        status.broken = self.ledger.broken.len() as u64;
        status.broken_files = self.ledger.broken.iter().take(MAX_SHOWN).map(name).collect();
        status.passed_over = self.ledger.passed_over() as u64;
        status.failed =
            (errors.len() + self.unreadable.len() + self.archive_error.iter().len()) as u64;
        status.failures = self
            .unreadable
            .values()
            .chain(&self.archive_error)
            .chain(errors.values())
            .take(MAX_SHOWN)
            .cloned()
            .collect();
    }
}
