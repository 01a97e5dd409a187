//! The Reed-Solomon code, on shards that come as a stream.
//!
//! The code is linear, and that is used twice: appended bytes change the parity by their own parity,
//! and the parity of damaged data differs from the stored one by the parity of the damage.

use reed_solomon_simd::engine::{DefaultEngine, Engine, Naive, ShardsRefMut, utils};
use reed_solomon_simd::rate::{HighRateDecoder, RateDecoder};

/// The engine works on this many bytes at a time.
type Unit = [u8; UNIT];
const UNIT: usize = 64;
/// Shards are worked on in columns of this width, which stay in the processor's cache.
const COLUMN: usize = 512;
/// The fast engine first builds tables. That takes as long as the naive engine needs for this many
/// bytes.
const MIN_WORK_FOR_TABLES: usize = 512 << 10;
/// The decoder narrows its columns so that it needs about this much memory.
const DECODER_MEMORY: usize = 4 << 20;

/// How a stripe is cut into shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    /// The length of a shard, which is a power of two and at least 64.
    pub shard: usize,
    /// The number of data shards.
    pub data: usize,
    /// The number of parity shards.
    pub parity: usize,
}

/// Computes the parity of a stripe that is all zeros except for the bytes that are added.
///
/// The code takes the data shards in chunks. It applies an inverse FFT to each chunk, sums the
/// results, and applies an FFT to the sum. The crate's own encoder wants all shards in memory. This
/// one holds a single chunk, and skips the chunks and columns to which nothing is added.
pub(super) struct Encoder {
    shape: Shape,
    engine: Box<dyn Engine>,
    /// The code transforms this many shards at a time.
    chunk: usize,
    /// The width of a column, in bytes.
    width: usize,
    /// A column has no buffers until a byte falls in it.
    columns: Vec<Column>,
    /// The index of the last shard that bytes were added to.
    last: usize,
}

/// The same range of bytes in every shard.
#[derive(Clone, Default)]
struct Column {
    /// These are the bytes of the current chunk.
    chunk: Vec<Unit>,
    /// This is the sum of the transforms of the earlier chunks.
    sum: Vec<Unit>,
    /// Whether the current chunk has any bytes in this column.
    is_touched: bool,
}

impl Encoder {
    /// Returns an encoder for about `length` bytes. That number only chooses the engine.
    pub fn new(shape: Shape, length: usize) -> Self {
        let chunk = shape.parity.next_power_of_two();
        let width = shape.shard.min(COLUMN);
        let work = length + 2 * chunk * (length + width).min(shape.shard);
        let engine: Box<dyn Engine> = if work < MIN_WORK_FOR_TABLES {
            Box::new(Naive::new())
        } else {
            Box::new(DefaultEngine::new())
        };
        let columns = vec![Column::default(); shape.shard / width];
        Self { shape, engine, chunk, width, columns, last: 0 }
    }

    /// Adds the bytes that stand at `position` in the stripe. Positions must rise from call to
    /// call.
    pub fn add(&mut self, mut position: usize, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let shard = position / self.shape.shard;
            let within = position % self.width;
            if shard / self.chunk != self.last / self.chunk {
                self.end_chunk();
            }
            let column = &mut self.columns[position % self.shape.shard / self.width];
            column.chunk.resize(self.chunk * self.width / UNIT, [0; UNIT]);
            let (piece, rest) = bytes.split_at(bytes.len().min(self.width - within));
            let start = shard % self.chunk * self.width + within;
            column.chunk.as_flattened_mut()[start..][..piece.len()].copy_from_slice(piece);
            column.is_touched = true;
            self.last = shard;
            position += piece.len();
            bytes = rest;
        }
    }

    /// Transforms the current chunk, adds it to the sum, and clears it for the next one.
    fn end_chunk(&mut self) {
        let used = self.last % self.chunk + 1;
        let skew = (self.last / self.chunk + 1) * self.chunk;
        for column in self.columns.iter_mut().filter(|column| column.is_touched) {
            let mut shards = ShardsRefMut::new(self.chunk, self.width / UNIT, &mut column.chunk);
            self.engine.ifft(&mut shards, 0, self.chunk, used, skew);
            column.sum.resize(column.chunk.len(), [0; UNIT]);
            utils::xor(&mut column.sum, &column.chunk);
            column.chunk.fill([0; UNIT]);
            column.is_touched = false;
        }
    }

    /// Adds the parity to `shards`, by exclusive or.
    pub fn finish(mut self, shards: &mut [u8]) {
        self.end_chunk();
        for (index, mut column) in self.columns.into_iter().enumerate() {
            if column.sum.is_empty() {
                continue;
            }
            let mut sum = ShardsRefMut::new(self.chunk, self.width / UNIT, &mut column.sum);
            self.engine.fft(&mut sum, 0, self.chunk, self.shape.parity, 0);
            let rows = column.sum.as_flattened().chunks(self.width);
            for (shard, row) in shards.chunks_mut(self.shape.shard).zip(rows) {
                xor(&mut shard[index * self.width..], row);
            }
        }
    }
}

/// Adds `other` to `target` by exclusive or, as far as the shorter of them goes.
pub(super) fn xor(target: &mut [u8], other: &[u8]) {
    for (byte, other) in target.iter_mut().zip(other) {
        *byte ^= other;
    }
}

/// Returns the data shards with the rising indices `unknown`, given that all other data shards are
/// zero. It uses the shards of `parity` with the indices `known`, and returns `None` if those are
/// too few.
pub(super) fn solve(
    shape: Shape,
    unknown: &[usize],
    parity: &[u8],
    known: &[usize],
) -> Option<Vec<u8>> {
    let known = known.get(..unknown.len())?;
    let points = (shape.parity.next_power_of_two() + shape.data).next_power_of_two();
    let width = (DECODER_MEMORY / points).clamp(UNIT, shape.shard);
    let engine = DefaultEngine::new();
    let mut decoder = HighRateDecoder::new(shape.data, shape.parity, width, engine, None).ok()?;
    let zeros = vec![0; width];
    let mut solved = vec![0; unknown.len() * shape.shard];
    for column in (0..shape.shard).step_by(width) {
        let row = |index: usize| &parity[index * shape.shard + column..][..width];
        // Where the parity is zero, the solution is zero too. Small damage touches few columns.
        if known.iter().all(|&index| row(index) == zeros) {
            continue;
        }
        for index in (0..shape.data).filter(|index| unknown.binary_search(index).is_err()) {
            decoder.add_original_shard(index, &zeros).ok()?;
        }
        for &index in known {
            decoder.add_recovery_shard(index, row(index)).ok()?;
        }
        let result = decoder.decode().ok()?;
        for (shard, &index) in solved.chunks_mut(shape.shard).zip(unknown) {
            shard[column..][..width].copy_from_slice(result.restored_original(index)?);
        }
    }
    Some(solved)
}

#[cfg(test)]
mod tests {
    use reed_solomon_simd::rate::{HighRateEncoder, RateEncoder};

    use super::*;

    #[test]
    fn parity_that_is_added_up_piece_by_piece_is_the_crates_and_solves_for_any_shards() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..60 {
            let shape @ Shape { shard, data, parity } = Shape {
                shard: 64 << rng.u8(..6),
                data: rng.usize(1..70),
                parity: rng.usize(1..20),
            };
            let mut bytes = vec![0; data * shard];
            rng.fill(&mut bytes);
            let unknown = Vec::from_iter((0..data).filter(|_| rng.u8(..8) == 0).take(parity));
            let parity_of = |bytes: &[u8], cut: usize| {
                let mut shards = vec![0; parity * shard];
                for (position, piece) in [(0, &bytes[..cut]), (cut, &bytes[cut..])] {
                    let mut encoder = Encoder::new(shape, piece.len() << (cut % 2 * 12));
                    encoder.add(position, piece);
                    encoder.finish(&mut shards);
                }
                shards
            };
            let ours = parity_of(&bytes, rng.usize(..bytes.len()));
            let mut encoder =
                HighRateEncoder::new(data, parity, shard, Naive::new(), None).unwrap();
            bytes.chunks(shard).for_each(|shard| encoder.add_original_shard(shard).unwrap());
            assert!(encoder.encode().unwrap().recovery_iter().eq(ours.chunks(shard)), "{shape:?}");

            let mut holed = bytes.clone();
            unknown.iter().for_each(|index| holed[index * shard..][..shard].fill(0));
            let mut syndrome = parity_of(&holed, 0);
            xor(&mut syndrome, &ours);
            let known = Vec::from_iter((0..parity).rev());
            let solved = solve(shape, &unknown, &syndrome, &known).unwrap();
            assert!(
                solved.chunks(shard).eq(unknown.iter().map(|it| &bytes[it * shard..][..shard]))
            );
        }
    }
}
