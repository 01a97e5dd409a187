//! Packing a string of bytes by the best of the methods that a codec allows.

use zstd::zstd_safe::zstd_sys::{ZSTD_EndDirective, ZSTD_ErrorCode};
use zstd::zstd_safe::{self, CCtx, CParameter, DCtx, InBuffer, OutBuffer};

use super::bytes::{Cursor, put_sized, put_varint};
use super::{Codec, Corrupt, buffer, lzma, model};

const STORED: u64 = 0;
const ZSTD: u64 = 1;
const LZMA: u64 = 2;
const MODEL: u64 = 3;

/// With a longer primer, zstd must be told to look back further than it does by default.
const MAX_NEAR_PRIMER: usize = 2 << 20;
const ZSTD_MAGIC: [u8; 4] = [0x28, 0xb5, 0x2f, 0xfd];
/// The text model takes about half a second for this much. LZMA packs longer texts.
const MAX_MODELLED: usize = 1 << 20;
/// Every codec tries the text model up to this length. That takes a millisecond, and in a small
/// file the text is most of the frame.
const MAX_ALWAYS_MODELLED: usize = 1 << 10;
/// With a base the limit is lower, because the model also reads the primer in every frame of a
/// chain.
const MAX_MODELLED_WITH_BASE: usize = 8 << 10;
/// On fewer bytes, the framing of zstd or LZMA costs more than they can save.
const MIN_LENGTH_FOR_LIBRARY: usize = 12;

/// A string and the smallest packing found for it so far.
pub struct Packer<'a> {
    bytes: &'a [u8],
    /// Bytes that the decoder knows beforehand, and that the string may resemble.
    primer: &'a [u8],
    best: Option<(u64, Vec<u8>)>,
}

impl<'a> Packer<'a> {
    pub fn new(bytes: &'a [u8], primer: &'a [u8]) -> Self {
        Self { bytes, primer, best: None }
    }

    /// Returns the length of the best packing so far, without its framing.
    pub fn len(&self) -> usize {
        self.best.as_ref().map_or(self.bytes.len(), |(_, packed)| packed.len())
    }

    fn offer(mut self, method: u64, packed: Option<Vec<u8>>) -> Self {
        if let Some(packed) = packed.filter(|packed| packed.len() + 1 < self.len()) {
            self.best = Some((method, packed));
        }
        self
    }

    pub fn try_zstd(self, level: i32) -> Self {
        self.try_zstd_in_blocks(level, &[])
    }

    /// Tries zstd, and has it end a block at each of `block_ends`, which rise.
    pub fn try_zstd_in_blocks(self, level: i32, block_ends: &[usize]) -> Self {
        let packed = (self.bytes.len() >= MIN_LENGTH_FOR_LIBRARY)
            .then(|| zstd_compress(self.bytes, self.primer, level, block_ends));
        self.offer(ZSTD, packed.flatten())
    }

    pub fn try_lzma(self, preset: u32, context_bits: u8) -> Self {
        let packed = (self.bytes.len() >= MIN_LENGTH_FOR_LIBRARY)
            .then(|| lzma::compress(self.bytes, preset, context_bits));
        self.offer(LZMA, packed.flatten())
    }

    fn try_model(self) -> Self {
        let packed = (self.bytes.len() > 2).then(|| model::text::encode(self.bytes, self.primer));
        self.offer(MODEL, packed)
    }

    /// Appends the length and the method, and the packed bytes.
    pub fn finish(self, output: &mut Vec<u8>) {
        put_varint(
            output,
            (self.bytes.len() as u64) << 2
                | self.best.as_ref().map_or(STORED, |(method, _)| *method),
        );
        match &self.best {
            Some((_, packed)) => put_sized(output, packed),
            None => output.extend_from_slice(self.bytes),
        }
    }
}

/// Appends a stream of small integers.
pub fn pack_integers(codec: Codec, bytes: &[u8], output: &mut Vec<u8>) {
    let packer = Packer::new(bytes, &[]);
    match codec {
        Codec::Fast => packer.try_zstd(3),
        Codec::Paper | Codec::Best => packer.try_lzma(6, 4).try_lzma(6, 0),
    }
    .finish(output);
}

/// Appends text, which may resemble `primer`.
pub fn pack_text(codec: Codec, bytes: &[u8], primer: &[u8], output: &mut Vec<u8>) {
    let packer = Packer::new(bytes, primer);
    match codec {
        Codec::Fast | Codec::Paper if bytes.len() <= MAX_ALWAYS_MODELLED => {
            packer.try_zstd(3).try_model()
        }
        Codec::Fast => packer.try_zstd(5),
        Codec::Best if bytes.len() <= MAX_MODELLED => packer.try_zstd(3).try_model(),
        Codec::Paper | Codec::Best => packer.try_zstd(9).try_lzma(6, 3),
    }
    .finish(output);
}

/// Appends bytes that are much like `primer`, however long that is.
pub fn pack_like(bytes: &[u8], primer: &[u8], output: &mut Vec<u8>) {
    let (packer, total) = (Packer::new(bytes, primer), bytes.len() + primer.len());
    match total {
        ..=MAX_MODELLED_WITH_BASE => packer.try_zstd(3).try_model(),
        _ => packer.try_zstd(if total <= 256 << 10 { 16 } else { 9 }),
    }
    .finish(output);
}

/// Returns the length that the packed string at the cursor unpacks to.
pub fn unpacked_length(cursor: &Cursor) -> Result<u64, Corrupt> {
    Ok(cursor.clone().varint()? >> 2)
}

/// Takes one packed string of at most `max` bytes off the cursor.
pub fn unpack(cursor: &mut Cursor, primer: &[u8], max: u64) -> Result<Vec<u8>, Corrupt> {
    let head = cursor.varint()?;
    let length = usize::try_from(head >> 2)
        .ok()
        .filter(|&length| length as u64 <= max)
        .ok_or(Corrupt("a stream is too long"))?;
    match head & 3 {
        STORED => cursor.take(length as u64).map(<[u8]>::to_vec),
        ZSTD => zstd_decompress(cursor.sized()?, primer, length),
        LZMA => lzma::decompress(cursor.sized()?, length),
        _ if length > MAX_MODELLED => Err(Corrupt("a modelled text is too long")),
        _ => model::text::decode(cursor.sized()?, primer, length),
    }
}

fn zstd_compress(bytes: &[u8], primer: &[u8], level: i32, block_ends: &[usize]) -> Option<Vec<u8>> {
    let mut context = CCtx::try_create()?;
    context.set_parameter(CParameter::CompressionLevel(level)).ok()?;
    context.set_parameter(CParameter::ContentSizeFlag(false)).ok()?;
    if primer.len() > MAX_NEAR_PRIMER {
        context
            .set_parameter(CParameter::WindowLog((primer.len() + bytes.len()).ilog2() + 1))
            .ok()?;
        context.set_parameter(CParameter::EnableLongDistanceMatching(true)).ok()?;
    }
    context.ref_prefix(primer).ok()?;
    let block_headers = 3 * block_ends.len();
    let mut packed = buffer(zstd_safe::compress_bound(bytes.len()) + block_headers).ok()?;
    if block_ends.is_empty() {
        context.compress2(&mut packed, bytes).ok()?;
    } else {
        context.set_pledged_src_size(Some(bytes.len() as u64)).ok()?;
        let (mut output, mut start) = (OutBuffer::around(&mut packed), 0);
        let flushes = block_ends.iter().map(|&end| (end, ZSTD_EndDirective::ZSTD_e_flush));
        for (end, directive) in flushes.chain([(bytes.len(), ZSTD_EndDirective::ZSTD_e_end)]) {
            let mut input = InBuffer::around(&bytes[start..end]);
            // The output has room for everything, so the library leaves nothing for a second call.
            if context.compress_stream2(&mut output, &mut input, directive) != Ok(0) {
                return None;
            }
            start = end;
        }
    }
    packed.drain(..ZSTD_MAGIC.len());
    Some(packed)
}

fn zstd_decompress(packed: &[u8], primer: &[u8], length: usize) -> Result<Vec<u8>, Corrupt> {
    const BROKEN: Corrupt = Corrupt("a zstd stream is broken");
    // The library returns an error's number negated.
    let blame = |code: zstd_safe::ErrorCode| {
        let is_memory =
            code.wrapping_neg() == ZSTD_ErrorCode::ZSTD_error_memory_allocation as usize;
        if is_memory { Corrupt::NO_MEMORY } else { BROKEN }
    };
    let (mut bytes, mut frame) = (buffer(length)?, buffer(ZSTD_MAGIC.len() + packed.len())?);
    [&ZSTD_MAGIC, packed].into_iter().for_each(|part| frame.extend_from_slice(part));
    let mut context = DCtx::try_create().ok_or(Corrupt::NO_MEMORY)?;
    // Any bytes are a valid prefix, so only an allocation can fail here.
    context.ref_prefix(primer).map_err(|_| Corrupt::NO_MEMORY)?;
    let written = context.decompress(&mut bytes, &frame).map_err(blame)?;
    if written == length { Ok(bytes) } else { Err(BROKEN) }
}
