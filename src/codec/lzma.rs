//! LZMA without a container. Only this file knows which library does the work.

use xz2::stream::{Action, Error, LzmaOptions, Status, Stream};

use super::{Corrupt, buffer};

/// The library has no raw coder, so the header of its `.lzma` format is dropped and made again.
const HEADER_LENGTH: usize = 13;
const LARGEST_DICTIONARY: usize = 8 << 20;
const BROKEN: Corrupt = Corrupt("an LZMA stream is broken");

/// How hard the encoder searches, and the bits of the byte before that are a literal's context.
#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub preset: u32,
    pub context_bits: u8,
}

fn dictionary(length: usize) -> u32 {
    length.clamp(4096, LARGEST_DICTIONARY) as u32
}

fn blame(error: Error) -> Corrupt {
    if matches!(error, Error::Mem | Error::MemLimit) { Corrupt::NO_MEMORY } else { BROKEN }
}

/// Runs the stream to its end, with at most `room` bytes of output.
fn run(mut stream: Stream, input: &[u8], room: usize) -> Result<Vec<u8>, Corrupt> {
    let mut output = buffer(room)?;
    loop {
        let before = (stream.total_in(), stream.total_out());
        let status = stream
            .process_vec(&input[before.0 as usize..], &mut output, Action::Finish)
            .map_err(blame)?;
        if status == Status::StreamEnd {
            return Ok(output);
        } else if before == (stream.total_in(), stream.total_out()) {
            return Err(BROKEN);
        }
    }
}

/// The stream with its end marker; `None` if that is longer than `bytes`.
pub(super) fn compress(bytes: &[u8], settings: Settings) -> Option<Vec<u8>> {
    let mut options = LzmaOptions::new_preset(settings.preset).ok()?;
    options
        .dict_size(dictionary(bytes.len()))
        .literal_context_bits(settings.context_bits.into())
        .position_bits(0);
    let mut packed =
        run(Stream::new_lzma_encoder(&options).ok()?, bytes, bytes.len() + HEADER_LENGTH)
            .ok()?
            .split_off(HEADER_LENGTH);
    // The range coder's first byte is always zero, so the one setting that varies can stand there.
    packed[0] = settings.context_bits;
    Some(packed)
}

pub(super) fn decompress(packed: &[u8], length: usize) -> Result<Vec<u8>, Corrupt> {
    let (&context_bits, rest) =
        packed.split_first().filter(|(bits, _)| **bits <= 4).ok_or(BROKEN)?;
    let mut file = buffer(HEADER_LENGTH + packed.len())?;
    for part in [&[context_bits][..], &dictionary(length).to_le_bytes(), &[0xff; 8], &[0], rest] {
        file.extend_from_slice(part);
    }
    let bytes = run(Stream::new_lzma_decoder(u64::MAX).map_err(blame)?, &file, length + 1)?;
    if bytes.len() == length { Ok(bytes) } else { Err(BROKEN) }
}
