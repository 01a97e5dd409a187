//! The directories that the names of an archive imply, and their inode numbers.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::archive::{Archive, ArchiveError, Entry};

pub const ROOT: u64 = 1;

pub enum Node {
    Directory { parent: u64, children: BTreeMap<OsString, u64> },
    File(Box<Entry>),
}

/// A number stands for one directory, or one content under one name, for as long as the mount
/// lasts. So the kernel's cache is never stale, and an open file outlives a new version.
pub struct Tree {
    pub archive: Arc<Archive>,
    nodes: FxHashMap<u64, Node>,
    /// By parent, name, and for a file its SHA-256.
    numbers: FxHashMap<(u64, OsString, Option<[u8; 32]>), u64>,
}

impl Tree {
    pub fn new(archive: Arc<Archive>) -> Result<Self, ArchiveError> {
        let mut tree = Self {
            archive: archive.clone(),
            nodes: FxHashMap::default(),
            numbers: FxHashMap::default(),
        };
        tree.show(archive).map(|()| tree)
    }

    pub fn node(&self, number: u64) -> Option<&Node> {
        self.nodes.get(&number)
    }

    pub fn show(&mut self, archive: Arc<Archive>) -> Result<(), ArchiveError> {
        let entries = archive.entries()?;
        self.nodes.insert(ROOT, Node::Directory { parent: ROOT, children: BTreeMap::new() });
        for node in self.nodes.values_mut() {
            if let Node::Directory { children, .. } = node {
                children.clear();
            }
        }
        // `a` sorts before `a/b`, so where a name is both, the directory wins.
        for entry in entries {
            let mut parts = entry.name().as_path().iter();
            let name = parts.next_back().unwrap_or_default();
            let directory = parts.fold(ROOT, |parent, part| {
                let number = self.link(parent, part, None);
                self.nodes
                    .entry(number)
                    .or_insert(Node::Directory { parent, children: BTreeMap::new() });
                number
            });
            let number = self.link(directory, name, Some(entry.content.sha256));
            self.nodes.insert(number, Node::File(entry.into()));
        }
        self.archive = archive;
        Ok(())
    }

    fn link(&mut self, parent: u64, name: &OsStr, sha256: Option<[u8; 32]>) -> u64 {
        let unused = ROOT + 1 + self.numbers.len() as u64;
        let number = *self.numbers.entry((parent, name.into(), sha256)).or_insert(unused);
        if let Some(Node::Directory { children, .. }) = self.nodes.get_mut(&parent) {
            children.insert(name.into(), number);
        }
        number
    }
}
