//! Recognising local file systems. Only there can memory maps, change events, leases and file times
//! be trusted.

use std::os::fd::AsFd;

/// These are the numbers that `statfs` gives for file systems that no other host can write to.
#[cfg(target_os = "linux")]
const LOCAL_TYPES: [(&str, u32); 22] = [
    ("ext2, ext3 and ext4", 0xef53),
    ("XFS", 0x5846_5342),
    ("Btrfs", 0x9123_683e),
    ("ZFS", 0x2fc1_2fc1),
    ("bcachefs", 0xca45_1a4e),
    ("F2FS", 0xf2f5_2010),
    ("JFS", 0x3153_464a),
    ("ReiserFS", 0x5265_4973),
    ("NILFS", 0x3434),
    ("UBIFS", 0x2405_1905),
    ("tmpfs", 0x0102_1994),
    ("ramfs", 0x8584_58f6),
    ("overlay", 0x794c_7630),
    ("FAT", 0x4d44),
    ("exFAT", 0x2011_bab0),
    ("NTFS", 0x5346_544e),
    ("NTFS3", 0x7366_746e),
    ("HFS+", 0x482b),
    ("SquashFS", 0x7371_7368),
    ("EROFS", 0xe0f5_e1e2),
    ("ISO 9660", 0x9660),
    ("UDF", 0x1501_3346),
];

#[cfg(target_os = "linux")]
fn is_local_type(magic: u32) -> bool {
    LOCAL_TYPES.iter().any(|&(_, known)| known == magic)
}

/// Returns whether the file is known to be on a local file system.
#[cfg(target_os = "linux")]
pub(crate) fn is_local(file: impl AsFd) -> bool {
    rustix::fs::fstatfs(file).is_ok_and(|found| is_local_type(found.f_type as u32))
}

/// Returns false, since the types of file system are known only for Linux.
#[cfg(not(target_os = "linux"))]
pub(crate) fn is_local(_: impl AsFd) -> bool {
    false
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn shared_and_unknown_file_systems_are_not_local() {
        let [nfs, gfs2, ocfs2, afs] = [0x6969, 0x0116_1970, 0x7461_636f, 0x5346_414f];
        let [panfs, weka, fuse] = [0xaad7_aaea, 0x1803_1977, 0x6573_5546];
        assert!(![nfs, gfs2, ocfs2, afs, panfs, weka, fuse, 0].into_iter().any(is_local_type));
        assert!(is_local_type(0xef53) && !is_local(std::fs::File::open("/proc").unwrap()));
    }
}
