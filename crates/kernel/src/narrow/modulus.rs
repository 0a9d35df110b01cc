//! An odd modulus below 2^14, and how many products a 32-bit sum can take.

/// Pairs of products of centred residues that a sum takes between two folds. With p = 2¹⁴ − c they
/// add less than 8p² ≈ 2³¹ − 2¹⁸c, and a fold leaves less than 2¹⁵(4c + 1).
pub(super) const CENTRED_RUN: usize = 16;

/// The same where one factor is centred, and the other lies between 0 and p.
pub(super) const MIXED_RUN: usize = CENTRED_RUN / 2;

/// What a fold takes from a sum, modulo p.
pub(super) const FOLD_BIAS: u32 = 1 << 15;

#[derive(Clone, Copy)]
pub struct Modulus {
    pub(super) value: u16,
    pub(super) reciprocal: f32,
    /// 2¹⁶ mod p.
    pub(super) radix: u16,
    /// ⌊2³²/p⌋.
    barrett: u32,
}

impl Modulus {
    pub(super) fn new(value: u16) -> Option<Self> {
        (value % 2 == 1 && (3..1 << 14).contains(&value)).then(|| Self {
            value,
            reciprocal: 1.0 / f32::from(value),
            radix: ((1 << 16) % u32::from(value)) as u16,
            barrett: u32::MAX / u32::from(value),
        })
    }

    #[inline(always)]
    pub(super) fn remainder(self, x: u32) -> u16 {
        let quotient = ((u64::from(x) * u64::from(self.barrett)) >> 32) as u32;
        let near = (x - quotient * u32::from(self.value)) as u16;
        near.min(near.wrapping_sub(self.value))
    }

    /// The congruent number of least size, as the bits of an `i16`.
    #[inline(always)]
    pub(super) fn centred(self, x: u16) -> u16 {
        if x > self.value / 2 { x.wrapping_sub(self.value) } else { x }
    }
}
