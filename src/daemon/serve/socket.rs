//! Getting the socket to listen on.

use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};

use crate::archive::fs::{directory_of, identity};
use crate::archive::{ArchiveError, At, Doing};
use crate::daemon::{Settings, systemd};

pub(in crate::daemon) struct Listener {
    pub(super) socket: UnixListener,
    /// This is `None` if the socket is systemd's, since systemd then looks after its name.
    pub(super) file: Option<SocketFile>,
}

/// Deletes the socket's name when dropped, if it is still ours.
pub(super) struct SocketFile {
    path: PathBuf,
    identity: (u64, u64),
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if self.path.symlink_metadata().is_ok_and(|found| identity(&found) == self.identity) {
            // If this fails, the next start replaces the stale socket.
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// Returns the socket that systemd passes, or else binds the one that the settings name, if any.
///
/// # Errors
///
/// Fails if the passed socket is unusable, if another daemon or another file has the path, or if
/// the socket cannot be created there.
pub(in crate::daemon) fn listen(settings: &Settings) -> Result<Option<Listener>, ArchiveError> {
    if let Some(socket) = systemd::passed_socket()
        .doing("use the socket that systemd passed")
        .at(&settings.directory)?
    {
        return Ok(Some(Listener { socket, file: None }));
    }
    let Some(path) = &settings.socket else { return Ok(None) };
    bind(path, settings.socket_mode).doing("listen").at(path).map(Some)
}

/// Deletes a socket that a dead daemon has left at `path`, and fails if anything else is there.
fn remove_stale_socket(path: &Path) -> io::Result<()> {
    let Ok(metadata) = path.symlink_metadata() else { return Ok(()) };
    if !metadata.file_type().is_socket() {
        return Err(io::Error::other(
            "a file that is no socket is in the way; choose another --socket",
        ));
    }
    match UnixStream::connect(path) {
        Ok(_) => Err(io::Error::other(
            "the socket is in use by a running daemon; stop that, or choose another --socket",
        )),
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) => Err(error),
    }
}

fn bind(path: &Path, mode: u32) -> io::Result<Listener> {
    // The lock keeps two daemons that start at once from both finding the socket stale. That is
    // rare, so a directory that cannot be locked is no error.
    let _lock = fs::File::open(directory_of(path))
        .and_then(|directory| directory.lock().map(|()| directory));
    remove_stale_socket(path)?;
    let socket = rustix::net::socket_with(
        AddressFamily::UNIX,
        SocketType::STREAM,
        SocketFlags::CLOEXEC,
        None,
    )?;
    // The file takes this mode less the umask, so it is never open to more than it should be.
    rustix::fs::fchmod(&socket, rustix::fs::Mode::from_raw_mode(mode))?;
    rustix::net::bind(&socket, &SocketAddrUnix::new(path)?)?;
    let file = SocketFile { path: path.into(), identity: identity(&path.symlink_metadata()?) };
    fs::set_permissions(path, PermissionsExt::from_mode(mode))?;
    rustix::net::listen(&socket, 1024)?;
    Ok(Listener { socket: socket.into(), file: Some(file) })
}
