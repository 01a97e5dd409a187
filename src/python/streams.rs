//! An entry's bytes, piece by piece, between Python and the thread that codes them.

use std::io::{self, Cursor, ErrorKind, Read, Write};
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, SyncSender};

use pyo3::prelude::*;

use super::fault::Fault;
use super::job::{Job, receive, run};
use super::notes::Notes;

const MAX_PIECE: usize = 1 << 20;
const PIECES_AHEAD: usize = 4;

/// A file that is being decoded.
#[pyclass(frozen, module = "bddarc._native")]
pub struct Pieces {
    pieces: Mutex<Receiver<Vec<u8>>>,
    job: Job<()>,
    archive_notes: Notes,
}

pub struct Outlet(SyncSender<Vec<u8>>);

impl Write for Outlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let piece = &bytes[..bytes.len().min(MAX_PIECE)];
        self.0.send(piece.into()).map(|()| piece.len()).map_err(|_| ErrorKind::BrokenPipe.into())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Pieces {
    pub fn start(
        archive_notes: Notes,
        write: impl FnOnce(Outlet) -> Result<(), Fault> + Send + 'static,
    ) -> Result<Self, Fault> {
        let (sender, pieces) = mpsc::sync_channel(PIECES_AHEAD);
        Ok(Self {
            pieces: pieces.into(),
            job: Job::start(|_| write(Outlet(sender)))?,
            archive_notes,
        })
    }
}

#[pymethods]
impl Pieces {
    /// `None` once the whole file has passed its check.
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
    /// `None` is the end.
    pieces: SyncSender<Option<Vec<u8>>>,
    job: Job<()>,
}

pub struct Inlet {
    pieces: Receiver<Option<Vec<u8>>>,
    piece: Option<Cursor<Vec<u8>>>,
}

impl Read for Inlet {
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
    pub fn start(
        read: impl FnOnce(Inlet, &Notes) -> Result<(), Fault> + Send + 'static,
    ) -> Result<Self, Fault> {
        let (sender, pieces) = mpsc::sync_channel(PIECES_AHEAD);
        let inlet = Inlet { pieces, piece: Some(Cursor::default()) };
        Ok(Self { pieces: sender, job: Job::start(|notes| read(inlet, notes))? })
    }
}

#[pymethods]
impl Feed {
    /// `None` finishes the file.
    #[pyo3(signature = (piece))]
    fn put(&self, py: Python, piece: Option<Vec<u8>>) -> PyResult<()> {
        let (pieces, is_last) = (self.pieces.clone(), piece.is_none());
        let has_failed = run(py, move |_| Ok(pieces.send(piece).is_err()))?;
        if is_last || has_failed { self.job.wait(py) } else { Ok(()) }
    }
}
