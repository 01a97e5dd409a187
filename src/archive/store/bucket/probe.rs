//! Finding out whether a store honours conditions, before anything rests on that.

use std::sync::atomic::Ordering;

use super::Bucket;
use crate::archive::{Cause, Doing};

const PROBE: &str = "probe";
const NO_OBJECTS_TAG: &str = "\"00000000000000000000000000000000\"";

impl Bucket {
    /// Once in a process, a write that must be refused.
    pub(super) fn probe(&self) -> Result<(), Cause> {
        if !self.is_probed.load(Ordering::Relaxed) {
            self.expect_refusal(Some(NO_OBJECTS_TAG))?;
            self.is_probed.store(true, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Creating rests on the other condition.
    pub(super) fn probe_creating(&self) -> Result<(), Cause> {
        self.objects
            .put(PROBE, b"bddarc tests conditional writes on this object.\n".into())
            .doing("write")?;
        self.expect_refusal(None).and_then(|()| self.probe())
    }

    fn expect_refusal(&self, tag: Option<&str>) -> Result<(), Cause> {
        let why = "the store ignores the conditions of a write, so writers could undo each other's \
            commits; upgrade it, or keep the archive in a file";
        match self
            .objects
            .put_if(PROBE, b"This write should have been refused.\n".into(), tag)
            .doing("write")?
        {
            None => Ok(()),
            Some(_) => Err(Cause::refusal("write", why)),
        }
    }
}
