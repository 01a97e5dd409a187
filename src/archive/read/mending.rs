//! Reading one commit, through the parity where its bytes are damaged.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::archive::Cause;
use crate::archive::bytes::{ReadAt, ZeroFillBadSectors};
use crate::archive::container::Snapshot;
use crate::archive::container::front::Front;
use crate::archive::model::warner::Warner;
use crate::archive::parity::MendedView;

pub(in crate::archive) const WARNING: &str =
    "it is damaged, and was read right with the help of its parity; run `bddarc repair`";

pub(in crate::archive) struct MendingReader {
    /// It may read from a map of `whole`.
    pub snapshot: Snapshot,
    whole: Arc<dyn ReadAt>,
    mended: OnceLock<Option<Snapshot>>,
    has_mended: AtomicBool,
    pub warner: Warner,
}

impl MendingReader {
    pub fn open(whole: Arc<dyn ReadAt>) -> Result<Self, Cause> {
        let (snapshot, has_mended) = match Snapshot::open(whole.clone()) {
            Err(cause) if cause.may_be_mended() => {
                let Some(view) = MendedView::new(whole.clone())? else {
                    let is_foreign = Front::read(&ZeroFillBadSectors::new(whole))?.is_foreign();
                    return Err(if is_foreign { Cause::NotAnArchive } else { cause });
                };
                (Snapshot::open(Arc::new(view))?, true)
            }
            outcome => (outcome?, false),
        };
        let mended = if has_mended { None.into() } else { OnceLock::new() };
        Ok(Self {
            snapshot,
            whole,
            mended,
            has_mended: has_mended.into(),
            warner: Warner::default(),
        })
    }

    pub fn has_mended(&self) -> bool {
        self.has_mended.load(Ordering::Relaxed)
    }

    /// For bytes that the caller cannot try again: the mended ones, if damage has been met.
    pub fn safest(&self) -> &Snapshot {
        self.mended.get().and_then(Option::as_ref).unwrap_or(&self.snapshot)
    }

    /// Does `work`, and does it again on mended bytes if it meets damage.
    pub fn read<T>(&self, mut work: impl FnMut(&Snapshot) -> Result<T, Cause>) -> Result<T, Cause> {
        let cause = match work(&self.snapshot) {
            Err(cause) if cause.may_be_mended() => cause,
            outcome => return outcome,
        };
        if self.mended.get().is_none() {
            let view = MendedView::new(self.whole.clone())?;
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

/// Passes on only what lies beyond the bytes that an earlier try has written.
pub(in crate::archive) struct Resuming<W> {
    output: W,
    written: u64,
    position: u64,
}

impl<W> Resuming<W> {
    pub fn new(output: W) -> Self {
        Self { output, written: 0, position: 0 }
    }

    pub fn restart(&mut self) -> &mut Self {
        self.position = 0;
        self
    }
}

impl<W: std::io::Write> std::io::Write for Resuming<W> {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        let length = match (self.written - self.position).min(bytes.len() as u64) {
            0 => self.output.write(bytes)?,
            known => known as usize,
        };
        self.position += length as u64;
        self.written = self.written.max(self.position);
        Ok(length)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.output.flush()
    }
}
