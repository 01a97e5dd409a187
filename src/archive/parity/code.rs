//! The Reed-Solomon code, on shards that come as a stream.
//!
//! The code is linear, and that is used twice: appended bytes change the parity by their own parity,
//! and the parity of damaged data differs from the stored one by the parity of the damage.

use reed_solomon_simd::engine::{DefaultEngine, Engine, Naive, ShardsRefMut, utils};
use reed_solomon_simd::rate::{HighRateDecoder, RateDecoder};

type Unit = [u8; UNIT];
const UNIT: usize = 64;
/// Shards are worked on in columns of this width, which stay in the processor's cache.
const COLUMN: usize = 512;
/// The quick engine first builds tables, which takes as long as this many bytes without them.
const WORTH_TABLES: usize = 512 << 10;
const DECODER_MEMORY: usize = 4 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Shape {
    /// A shard's length: a power of two, and at least 64.
    pub shard: usize,
    pub data: usize,
    pub parity: usize,
}

/// Works out the parity of data that is zero except where it is told otherwise.
pub(super) struct Encoder {
    shape: Shape,
    engine: Box<dyn Engine>,
    /// The code transforms this many shards at a time.
    chunk: usize,
    width: usize,
    /// Each is empty until a byte falls in it.
    columns: Vec<Column>,
    /// The last shard that was added to.
    last: usize,
}

#[derive(Clone, Default)]
struct Column {
    chunk: Vec<Unit>,
    sum: Vec<Unit>,
    is_touched: bool,
}

impl Encoder {
    /// About `length` bytes will be added.
    pub fn new(shape: Shape, length: usize) -> Self {
        let (chunk, width) = (shape.parity.next_power_of_two(), shape.shard.min(COLUMN));
        let work = length + 2 * chunk * (length + width).min(shape.shard);
        let engine: Box<dyn Engine> = match work < WORTH_TABLES {
            true => Box::new(Naive::new()),
            false => Box::new(DefaultEngine::new()),
        };
        let columns = vec![Column::default(); shape.shard / width];
        Self { shape, engine, chunk, width, columns, last: 0 }
    }

    /// Positions must rise from call to call.
    pub fn add(&mut self, mut position: usize, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let (shard, within) = (position / self.shape.shard, position % self.width);
            if shard / self.chunk != self.last / self.chunk {
                self.end_chunk();
            }
            let column = &mut self.columns[position % self.shape.shard / self.width];
            column.chunk.resize(self.chunk * self.width / UNIT, [0; UNIT]);
            let (piece, rest) = bytes.split_at(bytes.len().min(self.width - within));
            column.chunk.as_flattened_mut()[shard % self.chunk * self.width + within..]
                [..piece.len()]
                .copy_from_slice(piece);
            (column.is_touched, self.last) = (true, shard);
            (position, bytes) = (position + piece.len(), rest);
        }
    }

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

pub(super) fn xor(target: &mut [u8], other: &[u8]) {
    target.iter_mut().zip(other).for_each(|(byte, other)| *byte ^= other);
}

/// The data shards at the rising places `unknown`, given that all others are zero, from the shards
/// of `parity` at the places `known`. `None` if those are too few.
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
    let (zeros, mut solved) = (vec![0; width], vec![0; unknown.len() * shape.shard]);
    for column in (0..shape.shard).step_by(width) {
        let row = |place: usize| &parity[place * shape.shard + column..][..width];
        if known.iter().all(|&place| row(place) == zeros) {
            continue;
        }
        for place in (0..shape.data).filter(|place| unknown.binary_search(place).is_err()) {
            decoder.add_original_shard(place, &zeros).ok()?;
        }
        known.iter().try_for_each(|&place| decoder.add_recovery_shard(place, row(place))).ok()?;
        let result = decoder.decode().ok()?;
        for (shard, &place) in solved.chunks_mut(shape.shard).zip(unknown) {
            shard[column..][..width].copy_from_slice(result.restored_original(place)?);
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
            unknown.iter().for_each(|place| holed[place * shard..][..shard].fill(0));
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
