//! Reading one commit, through the parity where its bytes are damaged.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::archive::Cause;
use crate::archive::bytes::{ReadAt, ZeroFillBadSectors};
use crate::archive::container::Snapshot;
use crate::archive::container::front::Front;
use crate::archive::model::warner::Warner;
use crate::archive::parity::MendedView;

/// The user is told this the first time that a read succeeds only through the parity.
pub(in crate::archive) const WARNING: &str =
    "it is damaged, and was read right with the help of its parity; run `bddarc repair`";

/// Reads one commit directly, and retries through the parity when it meets damage. A sound archive
/// thus pays nothing for its parity.
pub(in crate::archive) struct MendingReader {
    /// The commit that is read. Its storage may be a memory map of the committed part of `source`.
    pub snapshot: Snapshot,
    /// All of the archive's bytes, including the parity beyond the committed end.
    source: Arc<dyn ReadAt>,
    /// The same commit, read through the parity. It is set at the first damage, and is `None` if
    /// there is nothing further to try.
    mended: OnceLock<Option<Snapshot>>,
    has_mended: AtomicBool,
    pub warner: Warner,
}

impl MendingReader {
    /// Opens the last commit, through the parity if need be.
    ///
    /// # Errors
    ///
    /// Fails if the bytes cannot be read, are no archive or one of a later release, or if the last
    /// commit is damaged beyond what the parity mends.
    pub fn open(source: Arc<dyn ReadAt>) -> Result<Self, Cause> {
        let (snapshot, has_mended) = match Snapshot::open(source.clone()) {
            Err(cause) if cause.may_be_mended() => {
                let Some(view) = MendedView::new(source.clone())? else {
                    let is_foreign = Front::read(&ZeroFillBadSectors::new(source))?.is_foreign();
                    return Err(if is_foreign { Cause::NotAnArchive } else { cause });
                };
                (Snapshot::open(Arc::new(view))?, true)
            }
            outcome => (outcome?, false),
        };
        // If `snapshot` itself reads through the parity, a second try would gain nothing.
        let mended = if has_mended { None.into() } else { OnceLock::new() };
        Ok(Self {
            snapshot,
            source,
            mended,
            has_mended: has_mended.into(),
            warner: Warner::default(),
        })
    }

    /// Returns whether any read has needed the parity.
    pub fn has_mended(&self) -> bool {
        self.has_mended.load(Ordering::Relaxed)
    }

    /// Returns the snapshot for a read that cannot be retried. That is the mended one if damage has
    /// been met, and else the plain one.
    pub fn mended_or_plain(&self) -> &Snapshot {
        self.mended.get().and_then(Option::as_ref).unwrap_or(&self.snapshot)
    }

    /// Does `work`, and does it again on mended bytes if it meets damage.
    ///
    /// # Errors
    ///
    /// Passes on the error of the last try, or that of reading the parity.
    pub fn read<T>(&self, mut work: impl FnMut(&Snapshot) -> Result<T, Cause>) -> Result<T, Cause> {
        let cause = match work(&self.snapshot) {
            Err(cause) if cause.may_be_mended() => cause,
            outcome => return outcome,
        };
        if self.mended.get().is_none() {
            let view = MendedView::new(self.source.clone())?;
            let _ = self.mended.set(view.map(|view| self.snapshot.over(Arc::new(view))));
        }
        let Some(Some(mended)) = self.mended.get() else { return Err(cause) };
        let answer = work(mended)?;
        if !self.has_mended.swap(true, Ordering::Relaxed) {
            self.warner.warn(WARNING);
        }
        Ok(answer)
    }
}

/// A writer for output that may be produced twice. After a restart it skips as many bytes as the
/// earlier try has written, and passes on the rest.
pub(in crate::archive) struct Resuming<W> {
    output: W,
    /// This many bytes have gone to `output`.
    written: u64,
    /// This many bytes have come from the current try.
    position: u64,
}

impl<W> Resuming<W> {
    pub fn new(output: W) -> Self {
        Self { output, written: 0, position: 0 }
    }

    /// Begins another try, which writes the same bytes from their start.
    pub fn restart(&mut self) -> &mut Self {
        self.position = 0;
        self
    }
}

impl<W: std::io::Write> std::io::Write for Resuming<W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let repeated = (self.written - self.position).min(bytes.len() as u64) as usize;
        let length = if repeated > 0 { repeated } else { self.output.write(bytes)? };
        self.position += length as u64;
        self.written = self.written.max(self.position);
        Ok(length)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.output.flush()
    }
}
