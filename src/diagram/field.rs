//! The field of 2^127 - 1 elements.

use sha2::{Digest, Sha256};

const PRIME: u128 = (1 << 127) - 1;

fn fold(value: u128) -> u128 {
    let value = (value & PRIME) + (value >> 127);
    if value >= PRIME { value - PRIME } else { value }
}

pub fn add(a: u128, b: u128) -> u128 {
    fold(a + b)
}

pub fn subtract(a: u128, b: u128) -> u128 {
    fold(a + (PRIME - b))
}

pub fn multiply(a: u128, b: u128) -> u128 {
    let halves = |value: u128| (value >> 64, value & u128::from(u64::MAX));
    let ((a1, a0), (b1, b0)) = (halves(a), halves(b));
    let (middle_high, middle_low) = halves(a1 * b0 + a0 * b1);
    // 2^128 is 2 in this field.
    let high = fold((a1 * b1 + middle_high) << 1);
    fold(fold(high + fold(a0 * b0)) + fold(middle_low << 64))
}

/// By Fermat's little theorem.
pub fn invert(value: u128) -> u128 {
    (0..127).rev().fold(1, |power, bit| {
        let square = multiply(power, power);
        if (PRIME - 2) >> bit & 1 == 1 { multiply(square, value) } else { square }
    })
}

pub fn hash(domain: &str, data: &[u8]) -> u128 {
    let digest = Sha256::new_with_prefix(domain).chain_update(data).finalize();
    fold(u128::from_be_bytes(std::array::from_fn(|i| digest[i])))
}

#[cfg(test)]
mod tests {
    use num_bigint::BigUint;

    use super::*;

    #[test]
    fn multiplication_agrees_with_big_integers() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut values = vec![0, 1, 1 << 64, (1 << 64) - 1, PRIME - 1];
        values.extend((0..60).map(|_| rng.u128(..PRIME)));
        for &a in &values {
            assert_eq!(multiply(a, invert(a)), a.min(1));
            for &b in &values {
                assert_eq!(BigUint::from(multiply(a, b)), BigUint::from(a) * b % PRIME);
            }
        }
    }
}
