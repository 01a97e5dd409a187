//! What a writer remembers between two commits in order to find bases.

use std::path::Path;
use std::sync::Mutex;

use super::Rebaser;
use crate::Limits;
use crate::archive::container::Snapshot;
use crate::archive::{Cause, Staged};
use crate::lock::LockExt;

#[derive(Default)]
pub(in crate::archive) struct BaseFinder(Mutex<State>);

#[derive(Default)]
struct State {
    rebaser: Option<(Rebaser, Limits)>,
    stored: BaseSource,
}

/// The archive in which bases are sought. It is opened for the first file of each commit.
#[derive(Default)]
enum BaseSource {
    #[default]
    Unopened,
    /// The archive is not to have bases, or cannot be read.
    BasesOff,
    Open(Box<Snapshot>),
}

impl BaseFinder {
    pub fn choose_base(
        &self,
        path: &Path,
        staged: &mut Staged,
        open: impl FnOnce() -> Option<Snapshot>,
    ) -> Result<(), Cause> {
        if std::mem::replace(&mut staged.has_sought_base, true) || !staged.entry.is_file() {
            return Ok(());
        }
        let State { rebaser, stored } = &mut *self.0.lock_ignoring_poison();
        if matches!(stored, BaseSource::Unopened) {
            *stored =
                open().map_or(BaseSource::BasesOff, |archive| BaseSource::Open(archive.into()));
        }
        let BaseSource::Open(stored) = stored else {
            staged.decoded = None;
            return Ok(());
        };
        let (rebaser, _) = rebaser
            .get_or_insert_with(|| (Rebaser::new(path, true, &staged.limits), staged.limits));
        rebaser.choose_base(staged, stored)
    }

    pub fn after_commit(&self, path: &Path) {
        let state = &mut *self.0.lock_ignoring_poison();
        let rebaser = state
            .rebaser
            .take()
            .map(|(rebaser, limits)| (rebaser.after_commit(path, &limits), limits));
        *state = State { rebaser, stored: BaseSource::Unopened };
    }
}
