//! A modulus and the constants that replace division by it.

/// Residues have at most this many bits, so that the sum of two fits a 52-bit multiplier.
pub(crate) const BITS: u32 = 51;

/// A fixed factor with Shoup's quotient, `⌊factor·2^52 / p⌋`.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub struct Weight {
    pub factor: u64,
    pub quotient: u64,
}

/// A modulus `p` with `2 ≤ p < 2^51`.
#[derive(Clone, Copy)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub struct Modulus {
    pub value: u64,
    /// `2^51 - p` if that is below 2^16, which allows a cheaper reduction.
    pub small_gap: Option<u64>,
    /// 1, 2^52 and 2^104 modulo `p`.
    pub digit_weights: [Weight; 3],
    /// `p` shifted left until it has 51 bits.
    pub shifted: u64,
    /// `⌊2^81 / shifted⌋`, at most 2^31.
    pub shifted_reciprocal: u64,
    /// `1 / p`, rounded.
    pub float_reciprocal: f64,
    /// `⌊2^64 / p⌋`.
    reciprocal: u64,
}

impl Modulus {
    pub fn new(value: u64) -> Option<Self> {
        if !(2..1 << BITS).contains(&value) {
            return None;
        }
        let wide = u128::from(value);
        let shifted = value << (BITS - 1 - value.ilog2());
        Some(Self {
            value,
            small_gap: Some((1 << BITS) - value).filter(|&gap| gap < 1 << 16),
            digit_weights: [0, 52, 104].map(|bits| {
                let factor = (1 << bits) % wide;
                Weight { factor: factor as u64, quotient: ((factor << 52) / wide) as u64 }
            }),
            shifted,
            shifted_reciprocal: ((1 << 81) / u128::from(shifted)) as u64,
            float_reciprocal: 1.0 / value as f64,
            reciprocal: ((1 << 64) / wide) as u64,
        })
    }

    /// `x mod p` for any `x`.
    #[inline(always)]
    pub fn remainder(&self, x: u64) -> u64 {
        let quotient = ((u128::from(x) * u128::from(self.reciprocal)) >> 64) as u64;
        self.correct(x - quotient * self.value)
    }

    /// `x mod p` for `x < 2p`.
    #[inline(always)]
    pub fn correct(&self, x: u64) -> u64 {
        let less = x.wrapping_sub(self.value);
        less.wrapping_add((less >> 63).wrapping_neg() & self.value)
    }
}
