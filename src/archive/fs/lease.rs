//! Asking the kernel whether any process has a file open for writing.

#![allow(unsafe_code)]

use std::fs::File;
use std::io;

/// Whether any process has a file open for writing.
pub(crate) enum Writers<'a> {
    /// No process has, and a new writer must wait until the lease is dropped.
    None(Lease<'a>),
    /// At least one process has.
    Some,
    /// The file is someone else's, or its file system cannot tell.
    Unknown(io::Error),
}

/// A read lease on a file, which ends when this is dropped.
pub(crate) struct Lease<'a>(&'a File);

#[cfg(target_os = "linux")]
mod system {
    use std::os::fd::AsRawFd;

    use super::{File, Lease, Writers, io};

    /// `libc` lacks this command. Its number is the same on every architecture.
    const F_SETSIG: i32 = 10;

    fn control(file: &File, command: i32, argument: i32) -> io::Result<i32> {
        // SAFETY: the descriptor is open, and the commands used here take an integer or nothing.
        match unsafe { libc::fcntl(file.as_raw_fd(), command, argument) } {
            -1 => Err(io::Error::last_os_error()),
            result => Ok(result),
        }
    }

    /// Takes a lease if the file has no writer. `file` must be open for reading only.
    pub(crate) fn writers(file: &File) -> Writers<'_> {
        if !crate::archive::fs::is_local(file) {
            return Writers::Unknown(io::Error::other(
                "its file system is not known to be local, so other hosts may write to it",
            ));
        }
        // The kernel announces a new writer by a signal. Its default, SIGIO, would end the process,
        // whereas SIGURG is ignored.
        match control(file, F_SETSIG, libc::SIGURG)
            .and_then(|_| control(file, libc::F_SETLEASE, libc::F_RDLCK))
        {
            Ok(_) => Writers::None(Lease(file)),
            Err(error) if error.kind() == io::ErrorKind::WouldBlock => Writers::Some,
            Err(error) if error.kind() == io::ErrorKind::PermissionDenied => {
                Writers::Unknown(io::Error::other("that takes the file's owner, or CAP_LEASE"))
            }
            Err(error) => Writers::Unknown(error),
        }
    }

    impl Lease<'_> {
        /// Returns whether no writer has tried to open the file since the lease was taken.
        pub fn holds(&self) -> bool {
            control(self.0, libc::F_GETLEASE, 0).is_ok_and(|lease| lease == libc::F_RDLCK)
        }
    }

    impl Drop for Lease<'_> {
        fn drop(&mut self) {
            // Closing the file ends the lease too.
            let _ = control(self.0, libc::F_SETLEASE, libc::F_UNLCK);
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use super::{File, Lease, Writers, io};

    pub(crate) fn writers(_: &File) -> Writers<'_> {
        Writers::Unknown(io::ErrorKind::Unsupported.into())
    }

    impl Lease<'_> {
        pub fn holds(&self) -> bool {
            false
        }
    }
}

pub(crate) use system::writers;
