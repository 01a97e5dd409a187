//! The numbers below a bound that have not been used yet, with rank and select.

pub(super) struct Unused {
    words: Vec<u64>,
    /// A Fenwick tree over the words' counts of used numbers, from index 1.
    used: Vec<u32>,
    /// The index of a word, and the number of removals from it that the tree does not count yet.
    pending: (usize, u32),
}

impl Unused {
    pub fn new(bound: usize) -> Self {
        let words = (bound / 64 + 1).next_power_of_two();
        Self { words: vec![u64::MAX; words], used: vec![0; words + 1], pending: (0, 0) }
    }

    #[inline]
    pub fn remove(&mut self, number: u32) {
        let word = number as usize / 64;
        self.words[word] &= !(1 << (number % 64));
        if word != self.pending.0 {
            self.settle();
        }
        self.pending = (word, self.pending.1 + 1);
    }

    #[inline]
    fn settle(&mut self) {
        let (mut index, removed) = (self.pending.0 + 1, std::mem::take(&mut self.pending.1));
        while let Some(count) = self.used.get_mut(index).filter(|_| removed > 0) {
            *count += removed;
            index += index & index.wrapping_neg();
        }
    }

    /// Returns the first unused number from `number` on. It may be the bound or more.
    #[inline]
    pub fn first_from(&mut self, number: u32) -> u32 {
        match self.words[number as usize / 64] >> (number % 64) {
            0 => {
                let rank = self.rank(number);
                self.select(rank)
            }
            bits => number + bits.trailing_zeros(),
        }
    }

    /// Returns how many unused numbers are below `number`.
    #[inline]
    pub fn rank(&mut self, number: u32) -> u32 {
        self.settle();
        let mut index = number as usize / 64;
        let mut rank =
            number / 64 * 64 + (self.words[index] & ((1 << (number % 64)) - 1)).count_ones();
        while index > 0 {
            rank -= self.used[index];
            index &= index - 1;
        }
        rank
    }

    /// Returns the unused number with this rank, which must be below the count of them.
    #[inline]
    pub fn select(&mut self, mut rank: u32) -> u32 {
        self.settle();
        let (mut index, mut span) = (0, self.words.len() / 2);
        while span > 0 {
            let unused = span as u32 * 64 - self.used[index + span];
            if rank >= unused {
                (rank, index) = (rank - unused, index + span);
            }
            span /= 2;
        }
        let word = (0..rank).fold(self.words[index], |word, _| word & (word - 1));
        index as u32 * 64 + word.trailing_zeros()
    }
}
