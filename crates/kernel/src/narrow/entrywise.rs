//! Arithmetic on slices, entry by entry.

use super::isa::Simd;

/// Replaces each vector of `target` by `change` of it and of the same words of `x`.
#[inline(always)]
pub(super) fn update<S: Simd>(
    simd: S,
    target: &mut [u16],
    x: &[u16],
    change: impl Fn(S::Words, S::Words) -> S::Words,
) {
    let (len, x) = (target.len(), &x[..target.len()]);
    for (to, from) in target.chunks_exact_mut(S::WORDS).zip(x.chunks_exact(S::WORDS)) {
        simd.store_whole(to, change(simd.load_whole(to), simd.load_whole(from)));
    }
    let at = len - len % S::WORDS;
    if at < len {
        let rest = change(simd.load_part(&target[at..]), simd.load_part(&x[at..]));
        simd.store_part(&mut target[at..], rest);
    }
}

#[inline(always)]
pub(super) fn add<S: Simd>(simd: S, sum: &mut [u16], x: &[u16]) {
    update(
        simd,
        sum,
        x,
        #[inline(always)]
        |sum, x| simd.add_mod(sum, x),
    );
}

/// x·y + z, for residues.
#[inline(always)]
fn mul_add<S: Simd>(simd: S, x: S::Words, y: S::Words, z: S::Words) -> S::Words {
    let (left, right, zero) =
        (simd.interleave(x, z), simd.interleave(y, simd.splat(1)), simd.splat_sums(0));
    simd.residues([simd.mul_add(zero, left[0], right[0]), simd.mul_add(zero, left[1], right[1])])
}

#[inline(always)]
pub(super) fn add_scaled<S: Simd>(simd: S, sum: &mut [u16], factor: u16, x: &[u16]) {
    update(
        simd,
        sum,
        x,
        #[inline(always)]
        |sum, x| mul_add(simd, x, simd.splat(factor), sum),
    );
}

#[inline(always)]
pub(super) fn mul<S: Simd>(simd: S, product: &mut [u16], x: &[u16]) {
    update(
        simd,
        product,
        x,
        #[inline(always)]
        |product, x| mul_add(simd, product, x, simd.splat(0)),
    );
}

/// A word whose top bit is set just if `word ≥ modulus`.
#[inline(always)]
fn excess(word: u16, modulus: u16) -> u16 {
    word | (modulus - 1).wrapping_sub(word)
}

#[inline(always)]
pub(super) fn all_reduced(modulus: u16, words: &[u16]) -> bool {
    words.iter().fold(0, |flags, &word| flags | excess(word, modulus)) >> 15 == 0
}

#[inline(always)]
pub(super) fn truncate(modulus: u16, words: &mut [u16]) -> bool {
    let mask = u16::MAX >> modulus.leading_zeros();
    words.iter_mut().for_each(|word| *word &= mask);
    all_reduced(modulus, words)
}
