//! The FUSE file system, which answers the kernel's requests from the archive.

use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, SystemTime};

use fuser::{
    Errno, FileAttr, FileHandle, FileType, Filesystem, FopenFlags, Generation, INodeNo, LockOwner,
    OpenFlags, ReplyAttr, ReplyData, ReplyDirectory, ReplyEmpty, ReplyEntry, ReplyOpen, Request,
};
use rustc_hash::FxHashMap;

use super::tree::{Node, Tree};
use crate::archive::{self, ArchiveError, Cause};
use crate::frame::FrameError;
use crate::lock::LockExt;
use crate::serving::{Body, Cache, Live, log};

/// The kernel may cache names and attributes for this long. It is zero, so that a commit shows at
/// once.
const VALIDITY: Duration = Duration::ZERO;

/// What a handle refers to. It keeps the content from the time of opening, whatever is committed
/// later.
#[derive(Clone)]
enum Opened {
    File(Body),
    Directory(Arc<[Child]>),
}

/// One name in the listing of a directory.
struct Child {
    inode: u64,
    kind: FileType,
    name: OsString,
}

/// A read-only file system that follows the commits of an archive.
pub struct ArchiveFilesystem {
    live: Live,
    cache: Arc<Cache>,
    tree: Mutex<Tree>,
    /// The open files and directories, by their handles.
    opened: Mutex<FxHashMap<u64, Opened>>,
    next_handle: AtomicU64,
    /// The time of mounting, which is shown for directories that have no entry of their own.
    mounted: SystemTime,
}

/// Logs the error, and returns the number that the kernel is given for it. `EIO` is kept for damage
/// and for a failing disk, so a lack of memory or space gets its own number.
fn log_as_errno(error: ArchiveError) -> Errno {
    log::error(&error);
    match (&*error.cause, error.cause.io().map(std::io::Error::kind)) {
        (Cause::Entry(_, FrameError::OutOfMemory | FrameError::OverBudget { .. }), _)
        | (_, Some(ErrorKind::OutOfMemory)) => Errno::ENOMEM,
        (_, Some(ErrorKind::StorageFull | ErrorKind::QuotaExceeded)) => Errno::ENOSPC,
        (_, Some(ErrorKind::TimedOut)) => Errno::EBUSY,
        _ => Errno::EIO,
    }
}

fn file_type(node: &Node) -> FileType {
    match node {
        Node::Leaf(entry) if entry.is_file() => FileType::RegularFile,
        Node::Leaf(_) => FileType::Symlink,
        Node::Directory { .. } => FileType::Directory,
    }
}

fn link_target(node: &Node) -> Option<&[u8]> {
    let Node::Leaf(entry) = node else { return None };
    let archive::FileType::Symlink(target) = &entry.file_type else { return None };
    Some(target.as_os_str().as_encoded_bytes())
}

impl ArchiveFilesystem {
    /// Builds the tree of the archive's names.
    ///
    /// # Errors
    ///
    /// Fails if the archive's entries cannot be read.
    pub fn new(live: Live, cache: Arc<Cache>, as_of: Option<i64>) -> Result<Self, ArchiveError> {
        let tree = Mutex::new(Tree::new(live.current(crate::archive::RECENT)?, as_of)?);
        Ok(Self {
            live,
            cache,
            tree,
            opened: Mutex::default(),
            next_handle: AtomicU64::new(1),
            mounted: SystemTime::now(),
        })
    }

    fn tree(&self) -> MutexGuard<'_, Tree> {
        self.tree.lock_ignoring_poison()
    }

    /// Returns the tree, after bringing it up to date with the last commit.
    fn current_tree(&self) -> Result<MutexGuard<'_, Tree>, Errno> {
        let mut tree = self.tree();
        let archive = self.live.current(crate::archive::RECENT).map_err(log_as_errno)?;
        if !Arc::ptr_eq(&archive, &tree.archive) {
            tree.show(archive).map_err(log_as_errno)?;
        }
        Ok(tree)
    }

    fn opened(&self) -> MutexGuard<'_, FxHashMap<u64, Opened>> {
        self.opened.lock_ignoring_poison()
    }

    fn attributes(&self, tree: &Tree, inode: u64) -> Result<FileAttr, Errno> {
        let node = tree.node(inode).ok_or(Errno::ENOENT)?;
        let (size, time, mode) = match node {
            Node::Leaf(entry) => {
                let size =
                    link_target(node).map_or(entry.content.size, |target| target.len() as u64);
                (size, entry.metadata.modified(), entry.metadata.mode & 0o777)
            }
            Node::Directory { stored: Some(stored), .. } => (0, stored.modified(), stored.mode),
            Node::Directory { .. } => (0, self.mounted, 0o755),
        };
        Ok(FileAttr {
            ino: INodeNo(inode),
            size,
            blocks: size.div_ceil(512),
            atime: time,
            mtime: time,
            ctime: time,
            crtime: time,
            kind: file_type(node),
            perm: (mode & 0o3777) as u16,
            nlink: 1,
            uid: rustix::process::geteuid().as_raw(),
            gid: rustix::process::getegid().as_raw(),
            rdev: 0,
            flags: 0,
            blksize: 128 << 10,
        })
    }

    fn open_node(&self, inode: u64) -> Result<Opened, Errno> {
        let tree = self.current_tree()?;
        match tree.node(inode).ok_or(Errno::ENOENT)? {
            Node::Directory { parent, children, .. } => {
                let mut listing = vec![
                    Child { inode, kind: FileType::Directory, name: ".".into() },
                    Child { inode: *parent, kind: FileType::Directory, name: "..".into() },
                ];
                for (name, &inode) in children {
                    if let Some(node) = tree.node(inode) {
                        listing.push(Child { inode, kind: file_type(node), name: name.clone() });
                    }
                }
                Ok(Opened::Directory(listing.into()))
            }
            Node::Leaf(entry) => {
                let archive = tree.archive.clone();
                let entry = entry.clone();
                let version = tree.as_of.map(|_| entry.version);
                // Decoding may take long, and must not block other requests.
                drop(tree);
                // The name may have got other content since the kernel looked it up. ESTALE makes
                // the kernel look it up again.
                let current = archive
                    .find(entry.name(), version)
                    .map_err(log_as_errno)?
                    .filter(|current| current.content.sha256 == entry.content.sha256)
                    .ok_or(Errno::ESTALE)?;
                let decoded = self.cache.file(&archive, &current).map_err(log_as_errno)?;
                Ok(Opened::File(decoded.body))
            }
        }
    }

    fn reply_to_open(&self, inode: INodeNo, flags: FopenFlags, reply: ReplyOpen) {
        match self.open_node(inode.0) {
            Ok(opened) => {
                let handle = self.next_handle.fetch_add(1, Ordering::Relaxed);
                self.opened().insert(handle, opened);
                reply.opened(FileHandle(handle), flags);
            }
            Err(error) => reply.error(error),
        }
    }
}

impl Filesystem for ArchiveFilesystem {
    fn lookup(&self, _: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let found = self.current_tree().and_then(|tree| match tree.node(parent.0) {
            Some(Node::Directory { children, .. }) => {
                self.attributes(&tree, *children.get(name).ok_or(Errno::ENOENT)?)
            }
            _ => Err(Errno::ENOTDIR),
        });
        match found {
            Ok(attributes) => reply.entry(&VALIDITY, &attributes, Generation(0)),
            Err(error) => reply.error(error),
        }
    }

    fn getattr(&self, _: &Request, inode: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        match self.attributes(&self.tree(), inode.0) {
            Ok(attributes) => reply.attr(&VALIDITY, &attributes),
            Err(error) => reply.error(error),
        }
    }

    fn readlink(&self, _: &Request, inode: INodeNo, reply: ReplyData) {
        match self.tree().node(inode.0).and_then(link_target) {
            Some(target) => reply.data(target),
            None => reply.error(Errno::EINVAL),
        }
    }

    fn open(&self, _: &Request, inode: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        self.reply_to_open(inode, FopenFlags::FOPEN_KEEP_CACHE, reply);
    }

    fn opendir(&self, _: &Request, inode: INodeNo, _: OpenFlags, reply: ReplyOpen) {
        self.reply_to_open(inode, FopenFlags::empty(), reply);
    }

    fn read(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        offset: u64,
        size: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        let Some(Opened::File(body)) = self.opened().get(&handle.0).cloned() else {
            return reply.error(Errno::EBADF);
        };
        match body.piece(offset, size.into()) {
            Ok(piece) => reply.data(&piece),
            Err(_) => reply.error(Errno::EIO),
        }
    }

    fn readdir(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        offset: u64,
        mut reply: ReplyDirectory,
    ) {
        let Some(Opened::Directory(children)) = self.opened().get(&handle.0).cloned() else {
            return reply.error(Errno::EBADF);
        };
        for (index, child) in children.iter().enumerate().skip(offset as usize) {
            let is_full =
                reply.add(INodeNo(child.inode), index as u64 + 1, child.kind, &child.name);
            if is_full {
                break;
            }
        }
        reply.ok();
    }

    fn release(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _: bool,
        reply: ReplyEmpty,
    ) {
        self.opened().remove(&handle.0);
        reply.ok();
    }

    fn releasedir(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        _: OpenFlags,
        reply: ReplyEmpty,
    ) {
        self.opened().remove(&handle.0);
        reply.ok();
    }
}
