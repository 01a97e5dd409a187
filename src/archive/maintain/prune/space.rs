//! Estimating the size that a compaction would leave, without decoding anything.

use rustc_hash::FxHashMap;

use crate::archive::read::chains::MAX_BASES;
use crate::archive::{Content, Entry};

/// The record, the manifest and the index take about this much for an entry, beside its name and
/// its tags.
const BYTES_PER_ENTRY: u64 = 185;
/// An archive without entries takes about this much, with its parity.
const EMPTY_ARCHIVE: u64 = 600;

struct Frame {
    stored: u64,
    base: Option<[u8; 32]>,
    stays: bool,
}

/// Takes all versions of an archive, and works out how large it would be with only some of them.
#[derive(Default)]
pub(super) struct SizeEstimate {
    frames: FxHashMap<[u8; 32], Frame>,
    records: u64,
}

impl SizeEstimate {
    pub fn add(&mut self, entry: &Entry, stays: bool) {
        if stays {
            let tags = entry.metadata.tags.iter().map(|(key, value)| key.len() + value.len());
            self.records +=
                BYTES_PER_ENTRY + (entry.name().as_bytes().len() + tags.sum::<usize>()) as u64;
        }
        if entry.is_file() {
            let Content { sha256, stored, base, .. } = entry.content;
            self.frames.entry(sha256).or_insert(Frame { stored, base, stays }).stays |= stays;
        }
    }

    /// A frame whose base goes is coded again. It then has to make up for the frames that go between
    /// it and the nearest one that stays, but it never needs more than a frame without a base.
    fn size_after(&self, frame: &Frame) -> u64 {
        let mut with_lost_bases = frame.stored;
        let mut has_met_kept_base = false;
        let mut first = frame;
        for _ in 0..MAX_BASES {
            let Some(base) = first.base.and_then(|base| self.frames.get(&base)) else { break };
            has_met_kept_base |= base.stays;
            if !has_met_kept_base {
                with_lost_bases = with_lost_bases.saturating_add(base.stored);
            }
            first = base;
        }
        with_lost_bases.min(first.stored.max(frame.stored))
    }

    pub fn finish(&self, parity: u8) -> u64 {
        let kept = self.frames.values().filter(|frame| frame.stays);
        let bytes =
            kept.map(|frame| self.size_after(frame)).fold(self.records, u64::saturating_add);
        (bytes / 100).saturating_mul(100 + u64::from(parity)).saturating_add(EMPTY_ARCHIVE)
    }
}
