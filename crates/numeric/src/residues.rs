//! Integers to residues, by way of `f64`s: a fused multiply-add gives an exact remainder in SIMD registers.

use crossalign_field::MachineWord;

use crate::entries::largest_bits;
use crate::scales::power_of_two;

/// Adding this to a float under 2⁵¹ in size leaves the nearest integer in the low bits.
pub(crate) const ROUNDER: f64 = (3_u64 << 51) as f64;

/// The nearest integer to `x`, for |x| ≤ 2⁵¹. Unlike a cast, this vectorises.
#[inline(always)]
pub(crate) fn to_integer(x: f64) -> i64 {
    (x + ROUNDER).to_bits().wrapping_sub(ROUNDER.to_bits()) as i64
}

/// An integer under 2⁵¹ in size, as a float.
#[inline(always)]
pub(crate) fn to_float(x: u64) -> f64 {
    f64::from_bits(ROUNDER.to_bits().wrapping_add(x)) - ROUNDER
}

/// `x` less the nearest multiple of `p`, where the quotient is right. It is so to 51 bits, and so each
/// call is exact and removes that many.
#[inline(always)]
pub(crate) fn reduce(x: f64, p: f64, reciprocal: f64) -> f64 {
    let quotient = (x * reciprocal).round_ties_even();
    quotient.mul_add(-p, x)
}

/// A tile of whole numbers, ready to be reduced modulo any prime.
pub(crate) struct Integers<'w> {
    /// The bits of whole `f64`s.
    high: &'w [u64],
    /// What is to be added to them, if they could not hold all the bits.
    low: Vec<f64>,
    largest: f64,
}

impl<'w> Integers<'w> {
    /// From the bits of whole `f64`s.
    pub fn of_reals(words: &'w mut [u64]) -> Self {
        let mut largest = f64::from_bits(largest_bits(words));
        if !largest.is_finite() {
            // The input has changed, and its checksum will show that.
            words.fill(0);
            largest = 0.0;
        }
        Self { high: words, low: Vec::new(), largest }
    }

    /// From the bits of 64-bit integers.
    pub fn of_words(words: &'w mut [u64], unsigned: bool) -> Self {
        let bits = size_bits(words, unsigned);
        let mut low = Vec::new();
        if bits <= 50 {
            to_floats(words);
        } else {
            low.extend(words.iter().map(|&word| f64::from(word as u32)));
            for word in words.iter_mut() {
                let high =
                    if unsigned { (*word >> 32) as f64 } else { (*word as i64 >> 32) as f64 };
                *word = (high * power_of_two(32)).to_bits();
            }
        }
        Self { high: words, low, largest: power_of_two(bits as i32) }
    }

    /// The residues of the numbers from `start` on.
    pub fn residues<W: MachineWord>(&self, prime: u64, start: usize, out: &mut [W]) {
        let (high, p) = (&self.high[start..][..out.len()], prime as f64);
        if self.largest < p {
            return lift(high, prime, out);
        }
        if self.low.is_empty() && self.largest < p * power_of_two(49) {
            return reduce_once(high, prime, out);
        }
        let steps = (self.largest.log2() / 50.0).ceil() as usize;
        reduce_in_steps(high, self.low.get(start..).unwrap_or_default(), steps, prime, out);
    }
}

#[inline(always)]
fn residue<W: MachineWord>(x: f64, prime: u64) -> W {
    let x = to_integer(x);
    W::truncating((x + (x >> 63 & prime as i64)) as u64)
}

vectorised! {
/// No integer is larger in size than two to this power.
fn size_bits(words: &[u64], unsigned: bool) -> u32 {
    let signs = if unsigned { 0 } else { -1 };
    let all = words.iter().fold(0, |all, &word| all | (word ^ (word as i64 >> 63 & signs) as u64));
    u64::BITS - all.leading_zeros()
}
}

vectorised! {
fn to_floats(words: &mut [u64]) {
    words.iter_mut().for_each(|word| *word = to_float(*word).to_bits());
}
}

vectorised! {
fn lift<W: MachineWord>(words: &[u64], prime: u64, out: &mut [W]) {
    for (to, &word) in out.iter_mut().zip(words) {
        *to = residue(f64::from_bits(word), prime);
    }
}
}

vectorised! {
fn reduce_once<W: MachineWord>(words: &[u64], prime: u64, out: &mut [W]) {
    let (p, reciprocal) = (prime as f64, 1.0 / prime as f64);
    for (to, &word) in out.iter_mut().zip(words) {
        *to = residue(reduce(f64::from_bits(word), p, reciprocal), prime);
    }
}
}

vectorised! {
fn reduce_in_steps<W: MachineWord>(high: &[u64], low: &[f64], steps: usize, prime: u64, out: &mut [W]) {
    const PIECE: usize = 64;
    let (p, reciprocal) = (prime as f64, 1.0 / prime as f64);
    for (piece, (high, out)) in high.chunks(PIECE).zip(out.chunks_mut(PIECE)).enumerate() {
        let mut values = [0.0; PIECE];
        values.iter_mut().zip(high).for_each(|(x, &word)| *x = f64::from_bits(word));
        for _ in 0..steps {
            values.iter_mut().for_each(|x| *x = reduce(*x, p, reciprocal));
        }
        values.iter_mut().zip(low.get(piece * PIECE..).unwrap_or_default()).for_each(|(x, low)| *x += low);
        out.iter_mut().zip(values).for_each(|(to, x)| *to = residue(reduce(x, p, reciprocal), prime));
    }
}
}
