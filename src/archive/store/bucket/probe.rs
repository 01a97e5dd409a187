//! Finding out whether a store honours the conditions of a write, before a commit relies on them.

use std::sync::atomic::Ordering;

use super::Bucket;
use crate::archive::{Cause, Doing};

const PROBE: &str = "probe";
/// No object has this ETag.
const WRONG_ETAG: &str = "\"00000000000000000000000000000000\"";

impl Bucket {
    /// Checks, once in a process, that the store honours `If-Match`.
    pub(super) fn probe(&self) -> Result<(), Cause> {
        if self.is_probed.load(Ordering::Relaxed) {
            return Ok(());
        }
        // Older releases of MinIO ignore `If-Match` only where the object is missing. The first
        // write then creates it, and the second one tells.
        if !self.is_refused(Some(WRONG_ETAG))? && !self.is_refused(Some(WRONG_ETAG))? {
            return Err(ignores_conditions());
        }
        self.is_probed.store(true, Ordering::Relaxed);
        Ok(())
    }

    /// Also checks that it honours `If-None-Match`, on which creating an archive relies.
    pub(super) fn probe_creating(&self) -> Result<(), Cause> {
        self.objects
            .put(PROBE, b"bddarc tests conditional writes on this object.\n".into())
            .doing("write")?;
        if !self.is_refused(None)? {
            return Err(ignores_conditions());
        }
        self.probe()
    }

    fn is_refused(&self, etag: Option<&str>) -> Result<bool, Cause> {
        let text = b"This write should have been refused.\n";
        Ok(self.objects.put_if(PROBE, text.into(), etag).doing("write")?.is_none())
    }
}

fn ignores_conditions() -> Cause {
    let why = "the store ignores the conditions of a write, so writers could undo each other's \
        commits; upgrade it, or keep the archive in a file";
    Cause::refusal("write", why)
}
