//! The thread that scrubs the archive, which means that it checks every byte and mends any damage.
//! It also writes the parity that a killed writer has left unwritten.

use std::fs::File;
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::Shared;
use crate::archive::internal::CommitToken;
use crate::archive::{self, RepairOptions, Writer};
use crate::serving::log;

/// This extended attribute of the archive holds the time of the last scrub, so that a daemon that
/// restarts often still scrubs on time.
const LAST_SCRUB: &str = "user.bddarc.scrubbed";
const MAX_SLEEP: Duration = Duration::from_secs(2);
/// After a scrub that left damage, alarms are ignored for this long. Readers would otherwise start
/// one scrub after another.
const MIN_PAUSE: Duration = Duration::from_secs(3600);
const LOWEST_PRIORITY: i32 = 19;

/// Starts the thread. Each message on `alarms` says that a reader has met damage, and brings the
/// next scrub forward.
pub(super) fn start(shared: Arc<Shared>, writer: Writer, alarms: mpsc::Receiver<()>) {
    std::thread::spawn(move || {
        // On Linux this lowers the priority of this thread alone, and that of its reads too.
        let _ = rustix::process::setpriority_process(None, LOWEST_PRIORITY);
        let path = &shared.settings.archive;
        let interval = shared.settings.scrub;
        let recorded = recorded_scrub(path);
        shared.status.lock().last_scrub = recorded.map(seconds);
        let mut last = recorded.unwrap_or_else(|| assumed_scrub(path)).min(SystemTime::now());
        let mut uncovered = None;
        let mut has_failed = false;
        loop {
            let sleep = interval.map_or(MAX_SLEEP, |interval| interval.min(MAX_SLEEP));
            let is_alarmed = alarms.recv_timeout(sleep).is_ok();
            let age = last.elapsed().unwrap_or(Duration::MAX);
            let is_urgent = is_alarmed && (!has_failed || age >= MIN_PAUSE);
            if interval.is_some_and(|interval| age >= interval || is_urgent) {
                has_failed = !scrub(&shared);
                last = SystemTime::now();
                // The scrub has answered the alarms that came while it ran.
                alarms.try_iter().for_each(drop);
            }
            uncovered = cover_if_idle(&shared, &writer, uncovered);
        }
    });
}

/// Returns the token of the last commit, if that commit lacks its parity. The caller passes it back
/// as `seen` the next time. If no commit has come since, its writer seems to have gone, and the
/// parity is written here.
fn cover_if_idle(
    shared: &Shared,
    writer: &Writer,
    seen: Option<CommitToken>,
) -> Option<CommitToken> {
    let archive =
        shared.live.current(archive::RECENT).ok().filter(|archive| archive.owes_parity())?;
    if seen == Some(archive.token())
        && let Err(error) = writer.cover()
    {
        shared.status.report(&error.to_string());
    }
    Some(archive.token())
}

/// Checks and mends the archive, reports the outcome, and returns whether the archive is now whole.
fn scrub(shared: &Shared) -> bool {
    let path = &shared.settings.archive;
    // The kernel's cache would hide damage on the disk, so the file is dropped from it first.
    if let Ok(file) = File::open(path) {
        let _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed);
    }
    let repair = match archive::repair(path, &RepairOptions::default(), &|_, _| {}) {
        Ok(repair) => repair,
        Err(error) => {
            shared.status.report(&format!("the scrub failed: {error}"));
            return false;
        }
    };
    let name = path.display();
    let bytes = repair.bytes_mended();
    let now = seconds(SystemTime::now());
    if let Some(first) = repair.mended.first() {
        let offset = first.offset;
        log::warning(format!(
            "{name}: the scrub mended {bytes} bytes from byte {offset} on; check the disk"
        ));
    }
    match repair.problems.first() {
        Some(problem) => shared.status.report(&format!(
            "{name}: the scrub found damage beyond the parity: {problem}; run `bddarc repair`"
        )),
        None if bytes == 0 => log::info(format!("{name}: the scrub found no damage")),
        None => {}
    }
    let flags = rustix::fs::XattrFlags::empty();
    let _ = rustix::fs::setxattr(path, LAST_SCRUB, now.to_string().as_bytes(), flags);
    let mut status = shared.status.lock();
    status.scrubs += 1;
    status.last_scrub = Some(now);
    status.bytes_mended += bytes;
    status.damaged = !repair.problems.is_empty();
    !status.damaged
}

/// Returns the time from which the first interval counts, if no scrub is recorded. That is when the
/// archive was created. If that is unknown, a scrub is due at once, unless the store protects its
/// bytes by itself.
fn assumed_scrub(path: &Path) -> SystemTime {
    match path.metadata().and_then(|metadata| metadata.created()) {
        Ok(created) => created,
        Err(_) if archive::internal::traits_of(path).is_redundant => SystemTime::now(),
        Err(_) => UNIX_EPOCH,
    }
}

/// Returns the time of the last scrub, if the archive has it in [`LAST_SCRUB`].
fn recorded_scrub(path: &Path) -> Option<SystemTime> {
    let mut value = [0; 20];
    let length = rustix::fs::getxattr(path, LAST_SCRUB, &mut value).ok()?;
    let seconds = str::from_utf8(&value[..length]).ok()?.parse().ok()?;
    UNIX_EPOCH.checked_add(Duration::from_secs(seconds))
}

fn seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}
