//! Decodes LZMA with a library in Rust.

use std::io::{self, Read};

use super::{BROKEN, dictionary, split_context_bits};
use crate::codec::{Corrupt, buffer};

/// Tells the library that the stream has an end marker.
const UNKNOWN_LENGTH: u64 = u64::MAX;

fn blame(error: io::Error) -> Corrupt {
    if error.kind() == io::ErrorKind::OutOfMemory { Corrupt::NO_MEMORY } else { BROKEN }
}

pub(in crate::codec) fn decompress(packed: &[u8], length: usize) -> Result<Vec<u8>, Corrupt> {
    let (context_bits, rest) = split_context_bits(packed)?;
    let input = [0].as_slice().chain(rest);
    let size = dictionary(length);
    let reader =
        lzma_rust2::LzmaReader::new(input, UNKNOWN_LENGTH, context_bits.into(), 0, 0, size, None)
            .map_err(blame)?;
    let mut bytes = buffer(length)?;
    reader.take(length as u64 + 1).read_to_end(&mut bytes).map_err(blame)?;
    if bytes.len() == length { Ok(bytes) } else { Err(BROKEN) }
}
