//! Passing an entry's bytes in pieces between Python and the thread that codes them.

use std::io::{self, Cursor, ErrorKind, Read, Write};
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, SyncSender};

use pyo3::prelude::*;

use super::fault::Fault;
use super::job::{Job, receive, run};
use super::notes::Notes;

const MAX_PIECE: usize = 1 << 20;
/// The sender blocks once this many pieces are waiting, which bounds the memory.
const PIECES_AHEAD: usize = 4;

/// A file that is being decoded.
#[pyclass(frozen, module = "bddarc._native")]
pub struct Pieces {
    pieces: Mutex<Receiver<Vec<u8>>>,
    job: Job<()>,
    /// The archive's own warnings, which are delivered with each piece.
    archive_notes: Notes,
}

/// The decoding thread writes to this. Writing fails once Python has dropped the [`Pieces`].
pub struct PieceWriter(SyncSender<Vec<u8>>);

impl Write for PieceWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = &bytes[..bytes.len().min(MAX_PIECE)];
        self.0.send(piece.into()).map_err(|_| ErrorKind::BrokenPipe)?;
        Ok(piece.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Pieces {
    /// Starts a thread on which `write` decodes the file.
    ///
    /// # Errors
    ///
    /// Fails if the system cannot start a thread.
    pub fn start(
        archive_notes: Notes,
        write: impl FnOnce(PieceWriter) -> Result<(), Fault> + Send + 'static,
    ) -> Result<Self, Fault> {
        let (sender, pieces) = mpsc::sync_channel(PIECES_AHEAD);
        Ok(Self {
            pieces: pieces.into(),
            job: Job::start(|_| write(PieceWriter(sender)))?,
            archive_notes,
        })
    }
}

#[pymethods]
impl Pieces {
    /// Returns the next piece, or `None` once the whole file has passed its check.
    fn next(&self, py: Python) -> PyResult<Option<Vec<u8>>> {
        let piece = receive(py, &self.pieces)?;
        self.archive_notes.deliver(py)?;
        if piece.is_none() {
            self.job.wait(py)?;
        }
        Ok(piece)
    }
}

/// A file that is being coded. Nothing of it is stored unless it is finished.
#[pyclass(frozen, module = "bddarc._native")]
pub struct Feed {
    /// Sending `None` ends the file.
    pieces: SyncSender<Option<Vec<u8>>>,
    job: Job<()>,
}

/// The coding thread reads from this. If Python drops the [`Feed`] before the end, reading fails,
/// so that half a file is never stored.
pub struct PieceReader {
    pieces: Receiver<Option<Vec<u8>>>,
    /// The piece that is being read, or `None` after the end of the file.
    piece: Option<Cursor<Vec<u8>>>,
}

impl Read for PieceReader {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while let Some(piece) = &mut self.piece {
            match piece.read(bytes)? {
                0 if !bytes.is_empty() => {
                    let next =
                        self.pieces.recv().map_err(|_| io::Error::other("it was given up"))?;
                    self.piece = next.map(Cursor::new);
                }
                length => return Ok(length),
            }
        }
        Ok(0)
    }
}

impl Feed {
    /// Starts a thread on which `read` codes and stores the file.
    ///
    /// # Errors
    ///
    /// Fails if the system cannot start a thread.
    pub fn start(
        read: impl FnOnce(PieceReader, &Notes) -> Result<(), Fault> + Send + 'static,
    ) -> Result<Self, Fault> {
        let (sender, pieces) = mpsc::sync_channel(PIECES_AHEAD);
        let reader = PieceReader { pieces, piece: Some(Cursor::default()) };
        Ok(Self { pieces: sender, job: Job::start(|notes| read(reader, notes))? })
    }
}

#[pymethods]
impl Feed {
    /// Passes on the next piece. `None` ends the file, and waits until it is stored.
    #[pyo3(signature = (piece))]
    fn put(&self, py: Python, piece: Option<Vec<u8>>) -> PyResult<()> {
        let pieces = self.pieces.clone();
        let is_last = piece.is_none();
        // Sending may block, so it runs as a job that Ctrl-C can interrupt. It fails only if the
        // coding thread has ended, and waiting for that thread then raises its error.
        let has_failed = run(py, move |_| Ok(pieces.send(piece).is_err()))?;
        if is_last || has_failed { self.job.wait(py) } else { Ok(()) }
    }
}
