//! Frames of `fast` with changes in their streams.
//!
//! zstd refuses nearly every change to a packed string, so mutating a whole frame seldom reaches the
//! walk. Here the strings of real frames are stored unpacked, and the input says what to change.

use std::sync::LazyLock;

use bddarc::{Codec, Options};

use crate::seal::varint;

const FILES: [&[u8]; 3] = [
    include_bytes!("../../fixtures/samples/buddy/queens-9.bdd"),
    include_bytes!("../../fixtures/samples/dddmp/multiplier-10.dddmp"),
    include_bytes!("../../fixtures/samples/dddmp-binary/multiplier-11.dddmp"),
];
const PREAMBLE: usize = 7;
const END: usize = 36;
const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];

static FRAMES: LazyLock<[Vec<u8>; 3]> = LazyLock::new(|| FILES.map(unpacked_frame));

fn take_varint(bytes: &mut &[u8]) -> usize {
    let (value, end) = varint(bytes, 0).unwrap();
    *bytes = &bytes[end..];
    value
}

fn put_varint(bytes: &mut Vec<u8>, mut value: usize) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

/// Moves a packed string from `section` to `output`, where it is stored as it is.
fn unpack(section: &mut &[u8], output: &mut Vec<u8>) {
    let head = take_varint(section);
    let length = head / 4;
    put_varint(output, 4 * length);
    if head.is_multiple_of(4) {
        output.extend(section.split_off(..length).unwrap());
    } else {
        let packed_length = take_varint(section);
        let packed = [&ZSTD_MAGIC, section.split_off(..packed_length).unwrap()].concat();
        output.extend(zstd::bulk::decompress(&packed, length).unwrap());
    }
}

fn unpacked_frame(file: &[u8]) -> Vec<u8> {
    let frame = bddarc::compress(file, &Options::default().with_codec(Codec::Fast)).unwrap();
    let mut rest = &frame[PREAMBLE..];
    let mut counts: [usize; 8] = std::array::from_fn(|_| take_varint(&mut rest));
    assert!(frame[5] == 4 && counts[4].is_multiple_of(2), "the graph must have the method `fast`");
    let [mut graph, mut ids] = [counts[5], counts[6]].map(|it| rest.split_off(..it).unwrap());
    let (mut new_graph, mut new_ids) = (Vec::new(), Vec::new());
    unpack(&mut graph, &mut new_graph);
    new_graph.extend(graph);
    // Listed ids start with their count of low bits.
    new_ids.extend(ids.split_off_first());
    while !ids.is_empty() {
        unpack(&mut ids, &mut new_ids);
    }
    (counts[5], counts[6]) = (new_graph.len(), new_ids.len());
    let mut unpacked = frame[..PREAMBLE].to_vec();
    counts.into_iter().for_each(|count| put_varint(&mut unpacked, count));
    [&unpacked, &new_graph, &new_ids, rest].concat()
}

/// Returns a frame with the changes that `input` lists, and the file that it had before them.
pub fn changed_frame(input: &[u8]) -> (Vec<u8>, &'static [u8]) {
    let (&choice, changes) = input.split_first().unwrap_or((&0, &[]));
    let sample = usize::from(choice) % FILES.len();
    let mut frame = FRAMES[sample].clone();
    let length = frame.len() - END;
    for &[low, high, byte] in changes.as_chunks().0 {
        let place = usize::from(u16::from_le_bytes([low, high])) % (length - PREAMBLE);
        frame[PREAMBLE + place] = byte;
    }
    (frame, FILES[sample])
}
