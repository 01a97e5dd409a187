//! Manifests: some of a commit's changes, as JSON under zstd.

use serde::{Deserialize, Serialize};

use super::index::{Item, content_key, name_key};
use super::record::{self, MAX_BODY, Records};
use super::removal::Removal;
use crate::archive::{Cause, Entry, UnlessDamaged};
use crate::codec::bytes::Cursor;
use crate::codec::packing::{Packer, unpack};

/// A lookup decodes one manifest, so a large commit is split over many.
pub const MAX_CHANGES: usize = 128;

#[derive(Default, Serialize, Deserialize)]
pub struct Manifest {
    /// An entry with the name and version of an earlier one replaces that.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub entries: Vec<Entry>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub removed: Vec<Removal>,
}

impl Manifest {
    pub fn changes(&self) -> usize {
        self.entries.len() + self.removed.len()
    }

    pub fn encode(&self) -> Vec<u8> {
        let json = serde_json::to_vec(self).expect("a manifest has only string keys");
        let mut body = Vec::new();
        Packer::new(&json, &[]).try_zstd(3).finish(&mut body);
        body
    }

    /// Returns `None` if the body makes no sense.
    pub fn decode(body: &[u8]) -> Result<Option<Self>, Cause> {
        let json = unpack(&mut Cursor(body), &[], MAX_BODY.into()).map_err(Cause::from);
        Ok(json.unless_damaged()?.and_then(|json| serde_json::from_slice(&json).ok()))
    }

    pub fn read(records: &Records, offset: u64) -> Result<Self, Cause> {
        Self::decode(&records.require(record::MANIFEST, offset)?)?
            .ok_or_else(|| record::damaged(record::MANIFEST, offset))
    }

    /// Returns the index items that this manifest needs if it lies at `offset`. Some may come twice.
    pub fn items(&self, offset: u64) -> impl Iterator<Item = Item> {
        let names = self
            .entries
            .iter()
            .map(Entry::name)
            .chain(self.removed.iter().map(|removal| &removal.name));
        let contents = self.entries.iter().map(|entry| content_key(&entry.content.sha256));
        names
            .map(|name| name_key(name.as_bytes()))
            .chain(contents)
            .map(move |key| Item { key, manifest: offset })
    }
}
