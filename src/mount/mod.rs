//! An archive as a read-only directory, through FUSE.

mod filesystem;
mod tree;

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fuser::MountOption;

use crate::archive::location;
use crate::archive::{ArchiveError, At, Cause, Doing, ReadOptions};
use crate::serving::{Cache, Live, fit_to_system, log};
use crate::system::stop_signals;
use filesystem::ArchiveFilesystem;

/// An `open` decodes its file, and the others serve meanwhile.
const THREADS: usize = 8;

/// Serves until a signal comes or someone unmounts the directory. With `as_of` it shows the
/// versions that were current at that time.
pub fn run(
    archive: &Path,
    directory: &Path,
    options: ReadOptions,
    cache: Option<u64>,
    allow_other: bool,
    as_of: Option<i64>,
) -> Result<(), ArchiveError> {
    let (options, cache) = fit_to_system(options, cache);
    let cache = Arc::new(Cache::new(cache, options.limits));
    let name = location::shown(archive).display().to_string();
    let warn = move |warning: &str| crate::serving::log::warning(format!("{name}: {warning}"));
    let live = Live::open(archive, options, cache.bases.clone(), warn)?;
    let filesystem = ArchiveFilesystem::new(live, cache.clone(), as_of)?;
    let mount_point = directory.canonicalize().doing("mount").at(directory)?;
    if archive.canonicalize().is_ok_and(|archive| archive.starts_with(&mount_point)) {
        return Err(Cause::Io(
            "mount",
            io::Error::other("it would hide the archive; choose an empty directory"),
        )
        .at(directory));
    }
    if mount_point.read_dir().is_ok_and(|mut inside| inside.next().is_some()) {
        log::warning(format!("{}: the mount hides the files in it", directory.display()));
    }
    let is_stopped = Arc::new(AtomicBool::new(false));
    for signal in stop_signals() {
        signal_hook::flag::register(signal, is_stopped.clone())
            .doing("catch signals")
            .at(directory)?;
    }
    let mut config = fuser::Config::default();
    config.mount_options = vec![
        MountOption::RO,
        MountOption::NoDev,
        MountOption::NoSuid,
        MountOption::FSName("bddarc".into()),
    ];
    if allow_other {
        // Without the second, anyone could read a private entry.
        config.acl = fuser::SessionACL::All;
        config.mount_options.push(MountOption::DefaultPermissions);
    }
    config.n_threads = Some(THREADS);
    let mut session = fuser::Session::new(filesystem, &mount_point, &config)
        .map_err(|error| explain(error, allow_other))
        .doing("mount")
        .at(directory)?;
    let mut unmounter = session.unmount_callable();
    let server = std::thread::spawn(move || session.run());
    log::info(format!(
        "{} is mounted on {}",
        location::shown(archive).display(),
        directory.display()
    ));
    while !is_stopped.load(Ordering::Relaxed) && !server.is_finished() {
        std::thread::sleep(Duration::from_millis(100));
        cache.tidy();
    }
    // A file that is still open must not keep the mount from ending.
    let detach = |_| rustix::mount::unmount(&mount_point, rustix::mount::UnmountFlags::DETACH);
    if server.is_finished() {
        Ok(())
    } else {
        unmounter.unmount().or_else(detach).doing("unmount").at(directory)
    }
}

fn explain(error: io::Error, allow_other: bool) -> io::Error {
    if error.kind() == io::ErrorKind::NotADirectory {
        return error;
    } else if allow_other && error.to_string().contains("allow_other") {
        return io::Error::other(
            "--allow-other needs root, or `user_allow_other` in /etc/fuse.conf",
        );
    }
    io::Error::other(format!(
        "FUSE is not available ({error}); it needs /dev/fuse and the fuse3 package, \
         and `bddarc extract` needs neither"
    ))
}
