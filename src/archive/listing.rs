//! Entries as `list --json` and the daemon show them.

use serde::{Serialize, Serializer};

use super::{Entry, Original};

pub(crate) struct Listing<'a>(pub &'a [Entry]);

/// An entry's JSON with every key present, and without those that only the archive needs.
pub(crate) fn describe(entry: &Entry) -> serde_json::Map<String, serde_json::Value> {
    let Ok(serde_json::Value::Object(mut object)) = serde_json::to_value(entry) else {
        unreachable!("an entry is a struct")
    };
    let Original { size, sha256 } = entry
        .original
        .unwrap_or(Original { size: entry.content.size, sha256: entry.content.sha256 });
    object.retain(|key, _| key != "offset" && key != "stamp");
    object.entry("reason").or_insert(serde_json::Value::Null);
    let added = [
        ("canonical", entry.original.is_some().into()),
        ("source_size", size.into()),
        ("source_sha256", hex::encode(sha256).into()),
    ];
    object.extend(added.map(|(key, value)| (key.to_owned(), value)));
    object
}

impl Serialize for Listing<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(describe))
    }
}
