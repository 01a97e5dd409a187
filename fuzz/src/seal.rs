//! Making the checksums of mutated bytes pass, so that the code behind them is reached.
//! The offsets are those of the specification. Each walk ends where the bytes stop making sense.

use std::ops::Range;

use crc32fast::Hasher;

const FRONT_PARTS: [Range<usize>; 3] = [0..32, 36..76, 80..120];
const FIRST_RECORD: usize = 124;
const FRAME_PREAMBLE: usize = 7;
const BASE_ID: usize = 12;
const BASE: u8 = 32;
const WINDOWS: u8 = 64;

fn put(bytes: &mut [u8], at: usize, checksum: u32) -> Option<usize> {
    bytes.get_mut(at..at + 4)?.copy_from_slice(&checksum.to_le_bytes());
    Some(at + 4)
}

/// Seals `range` of a frame, and returns the offset after the seal.
fn seal(bytes: &mut [u8], range: Range<usize>, running: &mut Hasher) -> Option<usize> {
    running.update(bytes.get(range.clone())?);
    put(bytes, range.end, running.clone().finalize())
}

/// A varint of up to four bytes, and the offset after it.
pub fn varint(bytes: &[u8], at: usize) -> Option<(usize, usize)> {
    let length = bytes.get(at..)?.iter().take(4).position(|byte| *byte < 0x80)? + 1;
    let groups = bytes[at..at + length].iter().rev();
    Some((groups.fold(0, |value, byte| value << 7 | usize::from(byte & 0x7f)), at + length))
}

pub fn frame(bytes: &mut [u8]) -> Option<usize> {
    let id_check = crc32fast::hash(bytes.get(3..6)?) as u8;
    *bytes.get_mut(6)? = id_check;
    let has_blocks = bytes[4] == 0 || bytes[5] & WINDOWS != 0;
    let first = FRAME_PREAMBLE + if bytes[5] & BASE != 0 { BASE_ID } else { 0 };
    let (mut running, mut sealed) = (Hasher::new(), 0);
    while has_blocks && let (length @ 1.., start) = varint(bytes, sealed.max(first))? {
        sealed = seal(bytes, sealed..start + length, &mut running)?;
    }
    seal(bytes, sealed..bytes.len() - 4, &mut running)
}

pub fn archive(bytes: &mut [u8]) -> Option<()> {
    for part in FRONT_PARTS {
        seal(bytes, part, &mut Hasher::new())?;
    }
    let (id, mut at) = (bytes[16..32].to_vec(), FIRST_RECORD);
    loop {
        let header: [u8; 15] = bytes.get(at..at + 15)?.try_into().ok()?;
        let [body, payload] = [3, 7]
            .map(|field| u32::from_le_bytes(header[field..field + 4].try_into().unwrap()) as usize);
        let checksum = crc32fast::hash(&[&id[..], &(at as u64).to_le_bytes(), &header].concat());
        let start = put(bytes, at + 15, checksum)?;
        let end = seal(bytes, start - 4..start + body, &mut Hasher::new())?;
        at = end + payload;
        frame(bytes.get_mut(end..at)?);
    }
}
