//! Codes LZMA with liblzma.

use xz2::stream::{Action, Error, LzmaOptions, Status, Stream};

use super::{BROKEN, dictionary, split_context_bits};
use crate::codec::{Corrupt, buffer};

/// The library has no raw coder, so the header of its `.lzma` format is dropped and made again.
const HEADER_LENGTH: usize = 13;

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

/// Returns the stream with its end marker, or `None` if that is longer than `bytes`.
///
/// `preset` says how hard to search. `context_bits` of the byte before a literal are its context.
pub(in crate::codec) fn compress(bytes: &[u8], preset: u32, context_bits: u8) -> Option<Vec<u8>> {
    let mut options = LzmaOptions::new_preset(preset).ok()?;
    options
        .dict_size(dictionary(bytes.len()))
        .literal_context_bits(context_bits.into())
        .position_bits(0);
    let mut packed =
        run(Stream::new_lzma_encoder(&options).ok()?, bytes, bytes.len() + HEADER_LENGTH)
            .ok()?
            .split_off(HEADER_LENGTH);
    packed[0] = context_bits;
    Some(packed)
}

pub(in crate::codec) fn decompress(packed: &[u8], length: usize) -> Result<Vec<u8>, Corrupt> {
    let (context_bits, rest) = split_context_bits(packed)?;
    let mut file = buffer(HEADER_LENGTH + packed.len())?;
    for part in [&[context_bits][..], &dictionary(length).to_le_bytes(), &[0xff; 8], &[0], rest] {
        file.extend_from_slice(part);
    }
    let bytes = run(Stream::new_lzma_decoder(u64::MAX).map_err(blame)?, &file, length + 1)?;
    if bytes.len() == length { Ok(bytes) } else { Err(BROKEN) }
}
