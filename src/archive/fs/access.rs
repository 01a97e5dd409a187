//! Who may use a file: its owner, its mode, its access list and its other extended attributes.

use std::fs::File;
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};

use rustix::fs::XattrFlags;
use rustix::io::Errno;

use crate::archive::{Cause, Doing};

const ACCESS_LIST: &[u8] = b"system.posix_acl_access";
/// The kernel allows this many bytes for one value, and as many for the list of names.
const MAX_ATTRIBUTE: usize = 64 << 10;
const GROUP_BITS: u32 = 0o070;

/// Returns the bytes that the system call `ask` writes into a buffer. Most answers are short, so a
/// long buffer is tried only if a short one is not enough.
fn fetch(ask: impl Fn(&mut [u8]) -> Result<usize, Errno>) -> Result<Vec<u8>, Errno> {
    let with_capacity = |capacity| {
        let mut bytes = vec![0; capacity];
        let length = ask(&mut bytes)?;
        bytes.truncate(length);
        Ok(bytes)
    };
    match with_capacity(256) {
        Err(Errno::RANGE) => with_capacity(MAX_ATTRIBUTE),
        outcome => outcome,
    }
}

fn attribute(file: &File, name: &[u8]) -> Result<Vec<u8>, Errno> {
    fetch(|buffer| rustix::fs::fgetxattr(file, name, buffer))
}

/// Returns the mode that a file must have when it lacks its access list. With such a list, the
/// group's bits are only a ceiling for the users that the list names, and the group itself may have
/// fewer rights.
pub(crate) fn plain_mode(file: &File, mode: u32) -> u32 {
    const OWNING_GROUP: [u8; 2] = [4, 0];
    if mode & GROUP_BITS == 0 {
        return mode;
    }
    let Ok(list) = attribute(file, ACCESS_LIST) else { return mode };
    // The list starts with a version of four bytes. Each item then has a tag, permissions and an
    // id, in two, two and four bytes.
    let (items, _) = list.get(4..).unwrap_or_default().as_chunks::<8>();
    match items.iter().find(|item| item.starts_with(&OWNING_GROUP)) {
        Some(group) => mode & (!GROUP_BITS | u32::from(group[2]) << 3),
        None => mode,
    }
}

/// Turns a refusal to keep some metadata into a warning. SMB and FAT, for example, keep no modes.
///
/// # Errors
///
/// Passes on every other error of `outcome`.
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

/// Sets the mode of a file, and returns a warning if the file system does not keep it.
///
/// # Errors
///
/// Fails on any error but a refusal.
pub(crate) fn set_mode(file: &File, mode: u32) -> Result<Option<String>, Cause> {
    let refusal =
        unless_refused("set the mode", file.set_permissions(PermissionsExt::from_mode(mode)))?;
    // Some file systems say yes and do nothing.
    let is_kept = (file.metadata().doing("set the mode")?.mode() ^ mode) & 0o777 == 0;
    if refusal.is_none() && !is_kept {
        return Ok(Some("the file system does not keep the mode".into()));
    }
    Ok(refusal)
}

/// Gives the file `new`, which is still private, the owner, group, mode and extended attributes of
/// `model`, and adds the permission bits `extra_bits`. Where something cannot be kept, `new` is
/// open to fewer people and never to more. Returns a warning for each such case.
///
/// # Errors
///
/// Fails if either file's metadata cannot be read, or on any error in setting it but a refusal.
pub(crate) fn copy(model: &File, new: &File, extra_bits: u32) -> Result<Vec<String>, Cause> {
    let old = model.metadata().doing("read")?;
    let mut warnings = Vec::new();
    // Only root may give a file away; anyone else keeps at least the group.
    let chown = |owner| fchown(new, owner, Some(old.gid()));
    let _ = chown(Some(old.uid())).or_else(|_| chown(None));
    let has_group = new.metadata().doing("read")?.gid() == old.gid();
    let mut mode = plain_mode(model, old.mode()) & 0o7777;
    if !has_group {
        // The members of the new group counted as "others" before, so they get no more than those.
        mode &= !GROUP_BITS | mode << 3;
        warnings
            .push(format!("its group {} could not be kept, and has lost its access", old.gid()));
    }
    // The directory may have handed down a list that the model lacks.
    let _ = rustix::fs::fremovexattr(new, ACCESS_LIST);
    let names = match fetch(|buffer| rustix::fs::flistxattr(model, buffer)) {
        Err(Errno::OPNOTSUPP | Errno::NOSYS) => Vec::new(),
        names => names.doing("read its extended attributes")?,
    };
    let mut names = Vec::from_iter(names.split(|&byte| byte == 0).filter(|name| !name.is_empty()));
    // The access list comes last, since it may take away the right to set the other attributes.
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
    warnings.extend(set_mode(new, mode | extra_bits)?);
    Ok(warnings)
}
