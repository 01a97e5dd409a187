//! Getting the socket to listen on.

use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType};

use crate::archive::{ArchiveError, At, Doing};
use crate::daemon::{Settings, systemd};

pub(in crate::daemon) struct Listener {
    pub(super) socket: UnixListener,
    /// `None` if the socket is systemd's.
    pub(super) file: Option<SocketFile>,
}

/// Deletes the socket's name when dropped, if it is still ours.
pub(super) struct SocketFile {
    path: PathBuf,
    identity: (u64, u64),
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if self
            .path
            .symlink_metadata()
            .is_ok_and(|found| crate::archive::fs::identity(&found) == self.identity)
        {
            // One that stays is replaced at the next start.
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// The socket that systemd passes, or else the one that the settings name, if any.
pub(in crate::daemon) fn listen(settings: &Settings) -> Result<Option<Listener>, ArchiveError> {
    if let Some(socket) = systemd::passed_socket()
        .doing("use the socket that systemd passed")
        .at(&settings.directory)?
    {
        return Ok(Some(Listener { socket, file: None }));
    }
    settings
        .socket
        .as_deref()
        .map(|path| bind(path, settings.socket_mode).doing("listen").at(path))
        .transpose()
}

fn bind(path: &Path, mode: u32) -> io::Result<Listener> {
    // Two daemons that start at once must not both find the socket stale. Not every directory can
    // be locked, and the lock only closes that gap.
    let _turn = fs::File::open(crate::archive::fs::directory_of(path))
        .and_then(|directory| directory.lock().map(|()| directory));
    match path
        .symlink_metadata()
        .map(|found| found.file_type().is_socket().then(|| UnixStream::connect(path)))
    {
        Err(_) => {}
        Ok(None) => {
            return Err(io::Error::other(
                "a file that is no socket is in the way; choose another --socket",
            ));
        }
        Ok(Some(Ok(_))) => {
            return Err(io::Error::other(
                "the socket is in use by a running daemon; stop that, or choose another --socket",
            ));
        }
        Ok(Some(Err(error))) if error.kind() == ErrorKind::ConnectionRefused => {
            fs::remove_file(path)?
        }
        Ok(Some(Err(error))) => return Err(error),
    }
    let socket = rustix::net::socket_with(
        AddressFamily::UNIX,
        SocketType::STREAM,
        SocketFlags::CLOEXEC,
        None,
    )?;
    // The file takes this mode less the umask, so it is never open to more than it should be.
    rustix::fs::fchmod(&socket, rustix::fs::Mode::from_raw_mode(mode))?;
    rustix::net::bind(&socket, &SocketAddrUnix::new(path)?)?;
    let file = SocketFile {
        path: path.into(),
        identity: crate::archive::fs::identity(&path.symlink_metadata()?),
    };
    fs::set_permissions(path, PermissionsExt::from_mode(mode))?;
    rustix::net::listen(&socket, 1024)?;
    Ok(Listener { socket: socket.into(), file: Some(file) })
}
