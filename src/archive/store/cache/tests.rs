//! The cache, over bytes in memory.

use super::*;

struct CountingSource {
    bytes: Bytes,
    requests: Mutex<usize>,
}

impl Source for CountingSource {
    fn immutable_range(&self) -> Range<u64> {
        100..self.bytes.len() as u64 - 100
    }

    fn fetch(&self, ranges: &[Range<u64>]) -> io::Result<Vec<Fetched>> {
        *self.requests.lock().unwrap() += ranges.len();
        let slice = |range: &Range<u64>| self.bytes.slice(range.start as usize..range.end as usize);
        Ok(ranges.iter().map(slice).map(Fetched::complete).collect())
    }
}

#[test]
fn any_reads_give_the_right_bytes_and_reads_in_a_row_take_few_requests() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut bytes = vec![0; 48 << 20];
    rng.fill(&mut bytes);
    let length = bytes.len() as u64;
    let source = CountingSource { bytes: bytes.into(), requests: 0.into() };
    let cache = Cache::default();
    let check = |range: Range<u64>| {
        let expected = &source.bytes[range.start as usize..range.end as usize];
        assert!(cache.read(&source, range).unwrap() == expected);
        assert!(cache.pieces.lock_ignoring_poison().size <= CAPACITY);
    };
    for at in (0..length).step_by(4096) {
        check(at..at + 4096);
    }
    assert!(*source.requests.lock().unwrap() < 30);
    let mut range = || {
        let start = rng.u64(..length);
        let bits = rng.u32(..22);
        start..length.min(start + rng.u64(..1 << bits))
    };
    for _ in 0..500 {
        cache.prefetch(&source, [range(), range(), range()].iter());
        check(range());
    }
}
