//! Routines on one or two slices.

use crate::wide::isa::{Arithmetic, Lanes, MAX_TERMS};

/// Replaces each vector of `target` by `operation` of it and the matching vector of `source`.
#[inline(always)]
pub(crate) fn update<S: Lanes>(
    isa: S,
    target: &mut [u64],
    source: &[u64],
    operation: impl Fn(S::Vector, S::Vector) -> S::Vector,
) {
    let mut sources = source[..target.len()].chunks_exact(S::LANES);
    let mut targets = target.chunks_exact_mut(S::LANES);
    for (target, source) in targets.by_ref().zip(sources.by_ref()) {
        isa.store(target, operation(isa.load(target), isa.load(source)));
    }
    let (target, source) = (targets.into_remainder(), sources.remainder());
    if !target.is_empty() {
        isa.store(target, operation(isa.load(target), isa.load(source)));
    }
}

#[inline(always)]
pub(crate) fn add<S: Lanes>(isa: S, sum: &mut [u64], x: &[u64]) {
    update(
        isa,
        sum,
        x,
        #[inline(always)]
        |sum, x| isa.add_mod(sum, x),
    );
}

#[inline(always)]
pub(crate) fn add_signed<S: Lanes>(
    isa: S,
    sum: S::Vector,
    x: S::Vector,
    negative: bool,
) -> S::Vector {
    if negative { isa.sub_mod(sum, x) } else { isa.add_mod(sum, x) }
}

#[inline(always)]
pub(crate) fn add_scaled<S: Arithmetic>(isa: S, sum: &mut [u64], factor: u64, x: &[u64]) {
    let factor = isa.factor(isa.splat(factor));
    update(
        isa,
        sum,
        x,
        #[inline(always)]
        |sum, x| isa.reduce(isa.mul_add(isa.empty_sum(), factor, isa.factor(x)), sum),
    );
}

#[inline(always)]
pub(crate) fn mul<S: Arithmetic>(isa: S, product: &mut [u64], x: &[u64]) {
    update(
        isa,
        product,
        x,
        #[inline(always)]
        |y, x| {
            let product = isa.mul_add(isa.empty_sum(), isa.factor(x), isa.factor(y));
            isa.reduce(product, isa.splat(0))
        },
    );
}

/// The inner product of residues, reduced after [`MAX_TERMS`] products per lane.
#[inline(always)]
pub(crate) fn dot<S: Arithmetic>(isa: S, x: &[u64], y: &[u64]) -> u64 {
    let mut total = isa.splat(0);
    for (x, y) in x.chunks(MAX_TERMS * S::LANES).zip(y.chunks(MAX_TERMS * S::LANES)) {
        // Two sums hide the multiplier's latency.
        let mut sums = [isa.empty_sum(); 2];
        let (xs, ys) = (x.chunks_exact(2 * S::LANES), y.chunks_exact(2 * S::LANES));
        for (x, y) in xs.remainder().chunks(S::LANES).zip(ys.remainder().chunks(S::LANES)) {
            sums[0] = isa.mul_add(sums[0], isa.factor(isa.load(x)), isa.factor(isa.load(y)));
        }
        for (x, y) in xs.zip(ys) {
            for i in 0..2 {
                sums[i] = isa.mul_add(
                    sums[i],
                    isa.factor(isa.load_nth(x, i)),
                    isa.factor(isa.load_nth(y, i)),
                );
            }
        }
        total = isa.reduce(sums[1], isa.reduce(sums[0], total));
    }
    isa.modulus().remainder(isa.add_lanes(total))
}

/// A word whose top bit is set just if `word ≥ modulus`. Unlike a comparison, this vectorises on
/// every instruction set.
#[inline(always)]
fn excess(word: u64, modulus: u64) -> u64 {
    word | (modulus - 1).wrapping_sub(word)
}

#[inline(always)]
pub(crate) fn all_reduced(modulus: u64, words: &[u64]) -> bool {
    let mut flags = 0;
    for &word in words {
        flags |= excess(word, modulus);
    }
    flags >> 63 == 0
}

#[inline(always)]
pub(crate) fn truncate(modulus: u64, words: &mut [u64]) -> bool {
    let mask = u64::MAX >> modulus.leading_zeros();
    let mut flags = 0;
    for word in words {
        *word &= mask;
        flags |= excess(*word, modulus);
    }
    flags >> 63 == 0
}
