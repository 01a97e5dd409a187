//! Reading a file that may be cancelled, with a report of how far it is.

use std::io::{self, Read};

use crate::progress::{self, Attachment, ProgressReader};

/// Fails once the work of its thread has been cancelled.
pub(super) struct Cancellable<R>(pub R);

impl<R: Read> Read for Cancellable<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        crate::cancel::check()?;
        self.0.read(bytes)
    }
}

struct FileReader<R> {
    input: ProgressReader<R>,
    _file: Attachment,
}

/// Returns a reader whose file counts as done as far as it has been read.
pub fn reporting_progress(input: impl Read) -> impl Read {
    FileReader { input: ProgressReader::new(input), _file: progress::start_file() }
}

impl<R: Read> Read for FileReader<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.input.read(bytes)
    }
}
