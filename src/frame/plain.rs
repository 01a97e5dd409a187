//! Frames of plain bytes, in blocks, so that memory does not grow with the file.

use std::io::{Read, Write};

use sha2::{Digest, Sha256};

use super::budget::Budget;
use super::wire::{FrameReader, FrameWriter, Preamble};
use super::{ByteSink, FrameError, Options, Parts, Summary};
use crate::Codec;
use crate::codec::bytes::Cursor;
use crate::codec::packing::{Packer, unpack, unpacked_length};

pub(super) const MAX_BLOCK: usize = 16 << 20;
/// A block of this size is written and read under any budget.
const MIN_BLOCK: usize = 64 << 10;
/// The memory for packing and checking one byte. LZMA's encoder alone takes twelve.
const BYTES_TO_PACK: u64 = 20;
/// A block can refer to this many of the bytes before it.
const PRIMER_LENGTH: usize = 2 << 20;
/// Packing makes a block at most this much longer.
const MAX_FRAMING: u64 = 32;

fn pack(block: &[u8], primer: &[u8], codec: Codec, is_whole_file: bool) -> Vec<u8> {
    // Neither level is always the smaller, and `zstd -3` is the size that users compare with.
    let mut packer = Packer::new(block, primer).try_zstd(3);
    let is_compressible = packer.len() < block.len() - block.len() / 64;
    if is_compressible {
        packer = packer.try_zstd(7);
    }
    if codec != Codec::Fast
        && is_compressible
        && (is_whole_file || packer.len() > block.len() / 256)
    {
        packer = packer.try_lzma(if is_whole_file { 6 } else { 2 }, 3);
    }
    let mut packed = Vec::new();
    packer.finish(&mut packed);
    pack_again(&packed, block.len())
}

/// Packs a packed block once more. All that is left of a very repetitive block is zstd's own
/// framing, and that repeats too.
pub(super) fn pack_again(packed: &[u8], length: usize) -> Vec<u8> {
    let (mut twice, outer) = (Vec::new(), Packer::new(packed, &[]));
    if packed.len() < length / 1024 { outer.try_zstd(3) } else { outer }.finish(&mut twice);
    twice
}

/// Undoes [`pack_again`]. Returns the inner packed string, and the length that it unpacks to.
pub(super) fn open(packed: &[u8]) -> Result<(Vec<u8>, u64), FrameError> {
    let inner =
        unpack(&mut Cursor(packed), &[], (packed.len() as u64).max(MAX_BLOCK as u64 / 1024))?;
    match unpacked_length(&Cursor(&inner))? {
        length if length > MAX_BLOCK as u64 => Err(FrameError::damaged("a block is too long")),
        length => Ok((inner, length)),
    }
}

/// Packs a block, and unpacks and compares it.
pub(super) fn pack_checked(
    block: &[u8],
    primer: &[u8],
    codec: Codec,
    is_whole_file: bool,
) -> Result<Vec<u8>, FrameError> {
    let packed = pack(block, primer, codec, is_whole_file);
    match open(&packed).and_then(|(inner, length)| Ok(unpack(&mut Cursor(&inner), primer, length)?))
    {
        Ok(restored) if restored == block => Ok(packed),
        Err(FrameError::OutOfMemory) => Err(FrameError::OutOfMemory),
        _ => Err(FrameError::CheckFailed),
    }
}

/// Unpacks what [`open`] gave.
pub(super) fn unpack_within(
    inner: &[u8],
    length: u64,
    primer: &[u8],
    memory: u64,
) -> Result<Vec<u8>, FrameError> {
    Budget::new(memory.max(3 * MIN_BLOCK as u64)).spend(length, 3)?;
    Ok(unpack(&mut Cursor(inner), primer, length)?)
}

pub(super) fn block_length(memory: u64) -> u64 {
    (memory / BYTES_TO_PACK).clamp(MIN_BLOCK as u64, MAX_BLOCK as u64)
}

fn remember(primer: &mut Vec<u8>, block: &[u8]) {
    let block = &block[block.len().saturating_sub(PRIMER_LENGTH)..];
    primer.drain(..(primer.len() + block.len()).saturating_sub(PRIMER_LENGTH));
    primer.extend_from_slice(block);
}

pub(super) fn compress(
    mut input: impl Read,
    output: impl Write,
    options: &Options,
) -> Result<Summary, FrameError> {
    let preamble = Preamble::new(None, options.codec, false);
    let mut writer = FrameWriter::start(output, preamble)?;
    let block_length = block_length(options.limits.memory);
    let mut block = Vec::new();
    let mut primer = Vec::new();
    let mut sha256 = Sha256::new();
    let mut size = 0;
    let mut text = 0;
    while input.by_ref().take(block_length).read_to_end(&mut block).map_err(FrameError::Read)? > 0 {
        let is_whole_file = size == 0 && (block.len() as u64) < block_length;
        let packed = pack_checked(&block, &primer, options.codec, is_whole_file)?;
        writer.block(&packed)?;
        sha256.update(&block);
        (size, text) = (size + block.len() as u64, text + packed.len() as u64);
        remember(&mut primer, &block);
        block.clear();
    }
    writer.write(&[0])?;
    let end = writer.finish(sha256.finalize().into())?;
    Ok(Summary::new(preamble, size, end, None, Parts { text, ..Parts::default() }))
}

/// Reads the blocks, and hands each one's packing and length to `visit` once its checksum is right.
pub(super) fn read<R: Read>(
    mut reader: FrameReader<R>,
    preamble: Preamble,
    mut visit: impl FnMut(&[u8], u64) -> Result<(), FrameError>,
) -> Result<Summary, FrameError> {
    let (mut size, mut text) = (0, 0);
    while let length @ 1.. = reader.varint()? {
        let packed = reader
            .bytes(length, MAX_BLOCK as u64 + MAX_FRAMING)?
            .ok_or_else(|| FrameError::damaged("a block is too long"))?;
        reader.check_seal()?;
        let (inner, unpacked) = open(&packed)?;
        drop(packed);
        visit(&inner, unpacked)?;
        (size, text) = (size + unpacked, text + length);
    }
    Ok(Summary::new(preamble, size, reader.finish()?, None, Parts { text, ..Parts::default() }))
}

pub(super) fn decompress<R: Read>(
    reader: FrameReader<R>,
    preamble: Preamble,
    base: &[u8],
    sink: ByteSink,
    memory: u64,
) -> Result<Summary, FrameError> {
    let (mut primer, mut sha256, mut is_wanted) = (base.to_vec(), Sha256::new(), true);
    let summary = read(reader, preamble, |inner, length| {
        if is_wanted {
            let block = unpack_within(inner, length, &primer, memory)?;
            sha256.update(&block);
            remember(&mut primer, &block);
            is_wanted = sink(&block)?;
        }
        Ok(())
    })?;
    if is_wanted { summary.confirm(sha256) } else { Ok(summary) }
}
