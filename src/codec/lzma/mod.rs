//! LZMA without a container.
//!
//! liblzma does the work, but it does not build for WebAssembly. There a decoder in Rust takes its
//! place, and nothing is packed with LZMA.

#[cfg(not(target_family = "wasm"))]
mod liblzma;
#[cfg(any(target_family = "wasm", test))]
mod portable;

#[cfg(not(target_family = "wasm"))]
pub(super) use liblzma::{compress, decompress};
#[cfg(target_family = "wasm")]
pub(super) use portable::decompress;

use super::Corrupt;

const MAX_DICTIONARY: usize = 8 << 20;
const BROKEN: Corrupt = Corrupt("an LZMA stream is broken");

/// Returns `None`, so that the caller keeps another packing.
#[cfg(target_family = "wasm")]
pub(super) fn compress(_bytes: &[u8], _preset: u32, _context_bits: u8) -> Option<Vec<u8>> {
    None
}

/// Returns the size of the dictionary for a string of `length` bytes.
fn dictionary(length: usize) -> u32 {
    length.clamp(4096, MAX_DICTIONARY) as u32
}

/// Returns the context bits of a packed string, and the range coder's bytes but for the first.
///
/// That first byte is always zero, so the one setting that varies is stored in its place.
fn split_context_bits(packed: &[u8]) -> Result<(u8, &[u8]), Corrupt> {
    match packed {
        [context_bits @ 0..=4, rest @ ..] => Ok((*context_bits, rest)),
        _ => Err(BROKEN),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_portable_decoder_agrees_with_liblzma() {
        let mut rng = fastrand::Rng::with_seed(1);
        for context_bits in 0..=4 {
            let length = 200 << (2 * context_bits);
            let bytes = Vec::from_iter((0..length).map(|_| rng.u8(..4)));
            let packed = compress(&bytes, 6, context_bits).unwrap();
            assert_eq!(portable::decompress(&packed, length), Ok(bytes));
            assert_eq!(portable::decompress(&packed, length - 1), Err(BROKEN));
            assert_eq!(portable::decompress(&packed, length + 1), Err(BROKEN));
            assert_eq!(portable::decompress(&packed[..packed.len() / 2], length), Err(BROKEN));
        }
    }
}
