//! Small file systems with habits of their own. Mounting one takes root.

use super::{Folder, skipped};

pub const WHOLE_SECONDS: &str =
    "truncate -s 8M image; mkfs.ext4 -q -I 128 image; mount -o loop image disk";
/// It ignores case, and has neither modes nor links.
pub const EXFAT: &str = "truncate -s 8M image; mkfs.exfat image; device=$(losetup -f --show image)
    trap 'losetup -d $device' EXIT; mount.exfat-fuse -o uid=1 $device disk";
pub const FORTY_MEGABYTES: &str = "mount -t tmpfs -o size=40m none disk";

/// Mounted on `disk` until it is dropped.
pub struct Disk<'a>(&'a Folder);

impl<'a> Disk<'a> {
    pub fn mount(folder: &'a Folder, script: &str) -> Option<Self> {
        let output = folder.shell(&format!("mkdir disk; {script}")).output().unwrap();
        if !output.status.success() {
            skipped(&format!("cannot mount: {}", String::from_utf8_lossy(&output.stderr).trim()));
        }
        output.status.success().then(|| Self(folder))
    }
}

impl Drop for Disk<'_> {
    fn drop(&mut self) {
        let _ = self.0.shell("umount -l disk").output();
    }
}
