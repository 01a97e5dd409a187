//! Converts between probabilities in 65536ths and log-odds in 128ths of a bit, with integers only.

const LIMIT: i32 = 2047;
/// 2^(-1/128), in units of 2^-32.
const STEP: u64 = 4_271_771_996;

static SQUASH: [u16; 4096] = {
    let (mut table, mut odds, mut x) = ([1; 4096], 1u64 << 32, 0);
    while x <= LIMIT as usize {
        let probability = (1 << 48) / ((1 << 32) + odds);
        let probability = if probability > 65535 { 65535 } else { probability };
        table[2048 + x] = probability as u16;
        table[2048 - x] = (65536 - probability) as u16;
        odds = (odds * STEP) >> 32;
        x += 1;
    }
    table
};

static STRETCH: [i16; 4096] = {
    let (mut table, mut x, mut index) = ([0; 4096], 1, 0);
    while index < 4096 {
        while (SQUASH[x] as usize) < index * 16 + 8 {
            x += 1;
        }
        table[index] = x as i16 - 2048;
        index += 1;
    }
    table
};

/// Returns the probability, from 1 to 65535, that has these log-odds.
#[inline]
pub(super) fn squash(odds: i32) -> u32 {
    SQUASH[(odds.clamp(-LIMIT, LIMIT) + 2048) as usize].into()
}

/// Returns the log-odds of a probability.
#[inline]
pub(super) fn stretch(probability: u16) -> i32 {
    STRETCH[usize::from(probability >> 4)].into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_follow_the_logistic_curve() {
        for odds in -LIMIT..=LIMIT {
            let exact = 65536.0 / (1.0 + (f64::from(-odds) / 128.0).exp2());
            assert!((f64::from(squash(odds)) - exact).abs() < 1.01, "{odds}");
        }
        assert!((-700..700).all(|odds| (stretch(squash(odds) as u16) - odds).abs() <= 2));
    }
}
