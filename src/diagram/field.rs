//! Arithmetic modulo the prime 2^127 - 1. Every argument and result is below that prime.

use sha2::{Digest, Sha256};

const PRIME: u128 = (1 << 127) - 1;

/// Reduces any value modulo the prime, in which 2^127 is 1.
fn reduce(value: u128) -> u128 {
    let value = (value & PRIME) + (value >> 127);
    if value >= PRIME { value - PRIME } else { value }
}

#[inline]
pub fn add(a: u128, b: u128) -> u128 {
    reduce(a + b)
}

#[inline]
pub fn subtract(a: u128, b: u128) -> u128 {
    reduce(a + (PRIME - b))
}

#[inline]
pub fn multiply(a: u128, b: u128) -> u128 {
    let halves = |value: u128| (value >> 64, value & u128::from(u64::MAX));
    let (a1, a0) = halves(a);
    let (b1, b0) = halves(b);
    let (middle_high, middle_low) = halves(a1 * b0 + a0 * b1);
    // 2^128 is 2 in this field.
    let high = reduce((a1 * b1 + middle_high) << 1);
    reduce(reduce(high + reduce(a0 * b0)) + reduce(middle_low << 64))
}

/// Returns the inverse, which is `value^(PRIME - 2)` by Fermat's little theorem. Zero stays zero.
pub fn invert(value: u128) -> u128 {
    (0..127).rev().fold(1, |power, bit| {
        let square = multiply(power, power);
        if (PRIME - 2) >> bit & 1 == 1 { multiply(square, value) } else { square }
    })
}

/// Maps bytes to a pseudorandom element. Each use has its own `domain`, so that uses never collide.
pub fn hash(domain: &str, data: &[u8]) -> u128 {
    let digest = Sha256::new_with_prefix(domain).chain_update(data).finalize();
    reduce(u128::from_be_bytes(std::array::from_fn(|i| digest[i])))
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
