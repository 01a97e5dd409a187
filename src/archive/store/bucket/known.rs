//! The latest head that this process knows, and the caches that are valid for it.

use std::io;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use bytes::Bytes;
use rustc_hash::FxHashMap;

use super::head::{self, Extent, Head, SegmentId};
use super::objects::Lookup;
use super::{Bucket, HEAD};
use crate::archive::store::cache::Cache;
use crate::archive::{Cause, Doing};
use crate::lock::LockExt;

/// What has been fetched of the segments.
#[derive(Default)]
pub(super) struct Caches {
    /// The archive's bytes, by their offsets.
    pub bytes: Cache,
    /// The lists of extents. Each has a random id and never changes, so none can be out of date.
    lists: Mutex<FxHashMap<SegmentId, Bytes>>,
}

/// A head as the store has or had it.
#[derive(Clone)]
pub(super) struct State {
    pub head: Arc<Head>,
    pub etag: String,
    pub caches: Arc<Caches>,
}

impl State {
    /// The new state shares the caches of `previous` only if it has the same bytes.
    ///
    /// An equal lineage does not show that. After a restore has put an older head back, later
    /// commits keep its lineage and put other bytes at the offsets that were undone. That may all
    /// happen between two looks at the head, so the new one must remember the write that we knew.
    fn new(head: Head, etag: String, previous: Option<&Self>) -> Self {
        let caches = match previous {
            Some(previous)
                if head.lineage == previous.head.lineage && head.descends_from(&previous.head) =>
            {
                previous.caches.clone()
            }
            _ => Arc::default(),
        };
        Self { head: head.into(), etag, caches }
    }

    /// The state of an archive that is not in the store yet.
    pub fn unpublished(head: Head) -> Self {
        Self::new(head, String::new(), None)
    }
}

pub(super) struct Known {
    state: State,
    /// The state was the latest at this time or after it.
    confirmed: Instant,
}

impl Bucket {
    /// Returns the head as it was at most `age` ago, if there was one.
    pub(super) fn latest(&self, age: Duration) -> Result<Option<State>, Cause> {
        // The time is taken before the lock, so that threads that wait can share one request.
        let asked = Instant::now();
        let mut known = self.known.lock_ignoring_poison();
        if let Some(known) = &*known
            && known.confirmed + age >= asked
        {
            return Ok(Some(known.state.clone()));
        }
        let previous = known.as_ref().map(|known| &known.state);
        let confirmed = Instant::now();
        let state = match self.objects.get(HEAD, previous.map(|it| &it.etag[..])).doing("open")? {
            Lookup::Missing => None,
            Lookup::Unchanged => previous.cloned(),
            Lookup::NameState { bytes, etag } => {
                Some(State::new(Head::decode(&bytes)?, etag, previous))
            }
        };
        *known = state.clone().map(|state| Known { state, confirmed });
        Ok(state)
    }

    /// As [`latest`](Self::latest), but it fails if there is no head.
    pub(super) fn existing(&self, age: Duration) -> Result<State, Cause> {
        let missing =
            || io::Error::new(io::ErrorKind::NotFound, "there is no archive under this prefix");
        self.latest(age)?.ok_or_else(missing).doing("open")
    }

    /// Takes note of a head that this process has written, with a request that began at `start`.
    pub(super) fn record_write(&self, head: Head, etag: String, start: Instant) {
        let mut known = self.known.lock_ignoring_poison();
        let previous = known.as_ref().map(|known| &known.state);
        // Another thread may have read a head while ours was on its way. Serials do not tell which
        // of the two is later, because a restore sets them back.
        match previous {
            Some(previous) if previous.head.descends_from(&head) => {}
            // One of the two has been undone, and only the store knows which.
            Some(previous) if !head.descends_from(&previous.head) => *known = None,
            _ => *known = Some(Known { state: State::new(head, etag, previous), confirmed: start }),
        }
    }

    /// Returns the extents that an extent of a depth above 0 stands for.
    pub(super) fn expand(&self, extent: &Extent, caches: &Caches) -> io::Result<Vec<Extent>> {
        let name = head::part_name(&extent.segment, 0);
        let cached = caches.lists.lock_ignoring_poison().get(&extent.segment).cloned();
        let bytes = match cached {
            Some(bytes) => bytes,
            None => match self.objects.get(&name, None)? {
                Lookup::NameState { bytes, .. } => bytes,
                Lookup::Missing | Lookup::Unchanged => Bytes::new(),
            },
        };
        let Some(list) = head::decode_list(&bytes, extent) else {
            return Err(io::Error::other(format!("its object `{name}` is missing or has changed")));
        };
        caches.lists.lock_ignoring_poison().insert(extent.segment, bytes);
        Ok(list)
    }
}
