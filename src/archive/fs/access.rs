//! Who may use a file: its owner, its mode, its access list and its other extended attributes.

use std::fs::File;
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

use rustix::fs::XattrFlags;
use rustix::io::Errno;

use crate::archive::{Cause, Doing};

const ACCESS_LIST: &[u8] = b"system.posix_acl_access";
/// The kernel's limit, for one value and for the list of names.
const MAX_ATTRIBUTE: usize = 64 << 10;
const GROUP_BITS: u32 = 0o070;

/// What `ask` writes. Most answers are short, so a long buffer comes second.
fn fetch(ask: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> Result<Vec<u8>, Errno> {
    let within = |room| {
        let mut bytes = vec![0; room];
        let length = ask(&mut bytes)?;
        bytes.truncate(length);
        Ok(bytes)
    };
    match within(256) {
        Err(Errno::RANGE) => within(MAX_ATTRIBUTE),
        outcome => outcome,
    }
}

fn attribute(file: &File, name: &[u8]) -> Result<Vec<u8>, Errno> {
    fetch(|room| rustix::fs::fgetxattr(file, name, room))
}

/// A file's mode as it must be without its access list. With one, the group's bits are only a
/// ceiling for the users that the list names, and the group itself may have less.
pub(crate) fn plain_mode(file: &File, mode: u32) -> u32 {
    const OWNING_GROUP: [u8; 2] = [4, 0];
    let list = (mode & GROUP_BITS != 0).then(|| attribute(file, ACCESS_LIST).ok()).flatten();
    // After a version, each item has a tag, permissions and an id, in two, two and four bytes.
    let items = list.as_ref().and_then(|list| list.get(4..)).unwrap_or_default().as_chunks::<8>().0;
    let group = items.iter().find(|item| item.starts_with(&OWNING_GROUP));
    group.map_or(mode, |item| mode & (!GROUP_BITS | u32::from(item[2]) << 3))
}

/// Passes on an error, unless it says that the file system keeps no such thing, as SMB and FAT do
/// of modes. That becomes a warning.
pub(crate) fn unless_refused(
    action: &'static str,
    outcome: io::Result<()>,
) -> Result<Option<String>, Cause> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match outcome {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(Some(format!("the file system refuses to {action}: {error}")))
        }
        outcome => outcome.map(|()| None).doing(action),
    }
}

pub(crate) fn set_mode(file: &File, mode: u32) -> Result<Option<String>, Cause> {
    let refusal =
        unless_refused("set the mode", file.set_permissions(PermissionsExt::from_mode(mode)))?;
    // Some file systems say yes and do nothing.
    let is_kept = (file.metadata().doing("set the mode")?.mode() ^ mode) & 0o777 == 0;
    Ok(refusal.or_else(|| (!is_kept).then(|| "the file system does not keep the mode".into())))
}

/// Opens the private file `new` to those who may use `model`, and to nobody else, and adds the
/// permission bits `also`. Returns warnings about what could not be kept.
pub(crate) fn copy(model: &File, new: &File, also: u32) -> Result<Vec<String>, Cause> {
    let (old, mut warnings) = (model.metadata().doing("read")?, Vec::new());
    // Only root may give a file away; anyone else keeps at least the group.
    let chown = |owner| fchown(new, owner, Some(old.gid()));
    let _ = chown(Some(old.uid())).or_else(|_| chown(None));
    let has_group = new.metadata().doing("read")?.gid() == old.gid();
    let mut mode = plain_mode(model, old.mode()) & 0o7777;
    if !has_group {
        // The members of the new group were among the others.
        mode &= !GROUP_BITS | mode << 3;
        warnings
            .push(format!("its group {} could not be kept, and has lost its access", old.gid()));
    }
    // The directory may have handed down a list that the model lacks.
    let _ = rustix::fs::fremovexattr(new, ACCESS_LIST);
    let names = match fetch(|room| rustix::fs::flistxattr(model, room)) {
        Err(Errno::OPNOTSUPP | Errno::NOSYS) => Vec::new(),
        names => names.doing("read its extended attributes")?,
    };
    let mut names = Vec::from_iter(names.split(|&byte| byte == 0).filter(|name| !name.is_empty()));
    // Setting the others takes the right to write, which the list may take away.
    names.sort_by_key(|&name| name == ACCESS_LIST);
    for name in names.into_iter().filter(|&name| has_group || name != ACCESS_LIST) {
        let set = |value: Vec<u8>| rustix::fs::fsetxattr(new, name, &value, XattrFlags::empty());
        let copied = attribute(model, name).and_then(set).map_err(Into::into);
        match unless_refused("keep an extended attribute", copied)? {
            Some(warning) => warnings.push(format!("{}: {warning}", name.escape_ascii())),
            None if name == ACCESS_LIST => mode = old.mode() & 0o7777,
            None => {}
        }
    }
    warnings.extend(set_mode(new, mode | also)?);
    Ok(warnings)
}
