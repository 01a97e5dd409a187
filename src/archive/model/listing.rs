//! Entries as `list --json` and the daemon show them.

use serde::{Serialize, Serializer};

use crate::archive::{Entry, FileType, Original};
use crate::diagram::Kind;

/// A list that serialises as an array of the entries' [JSON](Entry::to_json).
pub struct Listing<'a>(pub &'a [Entry]);

impl Entry {
    /// Returns the entry as `bddarc list --json` shows it. Unlike its form with serde, this has
    /// every key, and nothing that only the archive needs.
    pub fn to_json(&self) -> serde_json::Value {
        describe(self).into()
    }
}

fn describe(entry: &Entry) -> serde_json::Map<String, serde_json::Value> {
    let Ok(serde_json::Value::Object(mut object)) = serde_json::to_value(entry) else {
        unreachable!("an entry is a struct")
    };
    let Original { size, sha256, wrapper, .. } = entry.source();
    let private =
        ["offset", "stamp", "sketch", "reason_code", "added_nanos", "merge_id", "tag_edits", "run"];
    object.retain(|key, _| !private.contains(&&key[..]));
    for key in ["reason", "stated_kind", "base", "added"] {
        object.entry(key).or_insert(serde_json::Value::Null);
    }
    // The frame, which other entries may share, has that of the file as a BDD.
    if entry.metadata.kind == Some(Kind::Zdd) {
        object.insert("fingerprint".into(), serde_json::Value::Null);
    }
    let added = [
        ("canonical", entry.is_canonical().into()),
        ("unwrapped", wrapper.map(|it| it.to_string()).into()),
        ("source_size", size.into()),
        ("source_sha256", hex::encode(sha256).into()),
        ("type", entry.file_type.name().into()),
    ];
    if let FileType::Symlink(target) = &entry.file_type {
        object.insert("target".into(), target.to_string_lossy().into());
        if target.to_str().is_none() {
            object.insert("target_hex".into(), hex::encode(entry.file_type.target()).into());
        }
    }
    object.extend(added.map(|(key, value)| (key.to_owned(), value)));
    object
}

impl Serialize for Listing<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter().map(describe))
    }
}
