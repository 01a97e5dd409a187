//! The thread that looks for rot, mends it, and writes the parity that a killed writer owes.

use std::fs::File;
use std::path::Path;
use std::sync::{Arc, mpsc};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use super::Shared;
use crate::archive::internal::CommitToken;
use crate::archive::{self, RepairOptions, Writer};
use crate::serving::log;

/// Kept on the archive, so that a daemon that restarts often still scrubs on time.
const LAST_SCRUB: &str = "user.bddarc.scrubbed";
const MAX_SLEEP: Duration = Duration::from_secs(2);
/// Readers that meet damage which cannot be mended ask again and again.
const MIN_PAUSE: Duration = Duration::from_secs(3600);
const LOWEST_PRIORITY: i32 = 19;

/// Each message on `alarms` says that a reader has met damage.
pub(super) fn start(shared: Arc<Shared>, writer: Writer, alarms: mpsc::Receiver<()>) {
    std::thread::spawn(move || {
        // On Linux this holds for the thread alone, and for its reads too.
        let _ = rustix::process::setpriority_process(None, LOWEST_PRIORITY);
        let (path, interval) = (&shared.settings.archive, shared.settings.scrub);
        let recorded = recorded_scrub(path);
        shared.status.lock().last_scrub = recorded.map(seconds);
        let start = if archive::internal::traits_of(path).is_redundant {
            SystemTime::now()
        } else {
            UNIX_EPOCH
        };
        let born = || path.metadata().and_then(|it| it.created()).unwrap_or(start);
        let mut last = recorded.unwrap_or_else(born).min(SystemTime::now());
        let (mut uncovered, mut is_hopeless) = (None, false);
        loop {
            let sleep = interval.map_or(MAX_SLEEP, |interval| interval.min(MAX_SLEEP));
            let is_alarmed = alarms.recv_timeout(sleep).is_ok();
            let age = last.elapsed().unwrap_or(Duration::MAX);
            let is_urgent = is_alarmed && (!is_hopeless || age >= MIN_PAUSE);
            if interval.is_some_and(|interval| age >= interval || is_urgent) {
                (is_hopeless, last) = (!scrub(&shared), SystemTime::now());
                alarms.try_iter().for_each(drop);
            }
            uncovered = cover_if_idle(&shared, &writer, uncovered);
        }
    });
}

/// Returns the state that lacks its parity, which is written once it has been seen twice.
fn cover_if_idle(
    shared: &Shared,
    writer: &Writer,
    seen: Option<CommitToken>,
) -> Option<CommitToken> {
    let archive =
        shared.live.as_of(archive::RECENT).ok().filter(|archive| archive.owes_parity())?;
    if seen == Some(archive.token())
        && let Err(error) = writer.cover()
    {
        shared.status.report(&error.to_string());
    }
    Some(archive.token())
}

/// Returns whether the archive is whole.
fn scrub(shared: &Shared) -> bool {
    let path = &shared.settings.archive;
    // Rot is on the disk, and the kernel's cache would hide it.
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
    let (name, bytes, now) = (path.display(), repair.bytes_mended(), seconds(SystemTime::now()));
    if let Some(first) = repair.mended.first() {
        let place = first.offset;
        log::warning(format!(
            "{name}: the scrub mended {bytes} bytes from byte {place} on; check the disk"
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
    (status.scrubs, status.last_scrub) = (status.scrubs + 1, Some(now));
    status.bytes_mended += bytes;
    status.damaged = !repair.problems.is_empty();
    !status.damaged
}

fn recorded_scrub(path: &Path) -> Option<SystemTime> {
    let mut value = [0; 20];
    let length = rustix::fs::getxattr(path, LAST_SCRUB, &mut value).ok()?;
    let seconds = str::from_utf8(&value[..length]).ok()?.parse().ok()?;
    UNIX_EPOCH.checked_add(Duration::from_secs(seconds))
}

fn seconds(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}
