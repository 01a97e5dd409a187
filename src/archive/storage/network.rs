//! Telling network file systems, where maps, events and leases cannot be trusted.

use std::fs::File;

#[cfg(target_os = "linux")]
pub(crate) fn is_on_network(file: &File) -> bool {
    const TYPES: [(&str, u32); 9] = [
        ("NFS", 0x6969),
        ("CIFS", 0xff53_4d42),
        ("SMB2", 0xfe53_4d42),
        ("FUSE", 0x6573_5546),
        ("9p", 0x0102_1997),
        ("Lustre", 0x0bd0_0bd0),
        ("GPFS", 0x4750_4653),
        ("Ceph", 0x00c3_6400),
        ("BeeGFS", 0x1983_0326),
    ];
    rustix::fs::fstatfs(file)
        .is_ok_and(|found| TYPES.iter().any(|&(_, magic)| magic == found.f_type as u32))
}

/// Elsewhere the types are not told apart, so every file gets the careful treatment.
#[cfg(not(target_os = "linux"))]
pub(crate) fn is_on_network(_: &File) -> bool {
    true
}
