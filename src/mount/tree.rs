//! The tree that the names of an archive make, and its inode numbers.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::archive::extract::Plan;
use crate::archive::{Archive, ArchiveError, Entry, Metadata, Selection};
use crate::serving::log;

pub const ROOT: u64 = 1;

pub enum Node {
    Directory {
        parent: u64,
        children: BTreeMap<OsString, u64>,
        /// `None` if only the names below it imply it.
        stored: Option<Box<Metadata>>,
    },
    /// A regular file or a link.
    Leaf(Box<Entry>),
}

/// A number stands for one directory, or one content under one name, for as long as the mount
/// lasts. So the kernel's cache is never stale, and an open file outlives a new version.
pub struct Tree {
    pub archive: Arc<Archive>,
    /// The time whose state is shown, if it is not the present.
    pub as_of: Option<i64>,
    nodes: FxHashMap<u64, Node>,
    numbers: FxHashMap<(u64, OsString, Option<LeafId>), u64>,
}

/// Whether it is a regular file, and the SHA-256 of its content.
type LeafId = (bool, [u8; 32]);

impl Tree {
    pub fn new(archive: Arc<Archive>, as_of: Option<i64>) -> Result<Self, ArchiveError> {
        let root = Node::Directory { parent: ROOT, children: BTreeMap::new(), stored: None };
        let nodes = FxHashMap::from_iter([(ROOT, root)]);
        let mut tree =
            Self { archive: archive.clone(), as_of, nodes, numbers: FxHashMap::default() };
        tree.show(archive).map(|()| tree)
    }

    pub fn node(&self, number: u64) -> Option<&Node> {
        self.nodes.get(&number)
    }

    /// Shows what `extract` would restore.
    pub fn show(&mut self, archive: Arc<Archive>) -> Result<(), ArchiveError> {
        let selection = Selection { as_of: self.as_of, ..Selection::default() };
        let Plan { entries, notes, .. } = Plan::new(&archive, &selection)?;
        if notes.undated > 0 && self.numbers.is_empty() {
            log::info(
                "versions of release 0.1 or 0.2 are dated by the modification times of their files",
            );
        }
        for node in self.nodes.values_mut() {
            if let Node::Directory { children, stored, .. } = node {
                (*children, *stored) = Default::default();
            }
        }
        for entry in entries {
            let mut parts = entry.name().as_path().iter();
            let leaf = (!entry.is_directory()).then(|| parts.next_back().unwrap_or_default());
            let directory = parts.fold(ROOT, |parent, part| {
                let number = self.link(parent, part, None);
                let new = Node::Directory { parent, children: BTreeMap::new(), stored: None };
                self.nodes.entry(number).or_insert(new);
                number
            });
            if let Some(name) = leaf {
                let number =
                    self.link(directory, name, Some((entry.is_file(), entry.content.sha256)));
                self.nodes.insert(number, Node::Leaf(entry.into()));
            } else if let Some(Node::Directory { stored, .. }) = self.nodes.get_mut(&directory) {
                *stored = Some(entry.metadata.into());
            }
        }
        self.archive = archive;
        Ok(())
    }

    fn link(&mut self, parent: u64, name: &OsStr, leaf: Option<LeafId>) -> u64 {
        let unused = ROOT + 1 + self.numbers.len() as u64;
        let number = *self.numbers.entry((parent, name.into(), leaf)).or_insert(unused);
        if let Some(Node::Directory { children, .. }) = self.nodes.get_mut(&parent) {
            children.insert(name.into(), number);
        }
        number
    }
}
