//! The packed product on 16-bit words. Operands are centred, so that a sum takes twice the terms.
//!
//! A packed row of the left operand is its words in order. A panel of the right one has, for each two
//! rows, their interleaved words.

use super::entrywise::update;
use super::isa::Simd;
use super::modulus::{CENTRED_RUN, FOLD_BIAS, Modulus};
use crate::product::block::Block;
use crate::product::packed::{Blocking, Tiles};

const MAX_ROWS: usize = 6;
/// The most vectors of sums across a tile.
const MAX_VECTORS: usize = 4;
const MAX_TILE: usize = 6 * 64;

const LINE_WORDS: usize = 32;
/// How many rows ahead the operands are asked for.
const LOOKAHEAD: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct NarrowTiles<S>(pub S);

impl<S: Simd> NarrowTiles<S> {
    const ROWS: usize = S::BLOCKING.tile[0];
    const COLS: usize = S::BLOCKING.tile[1];
    const VECTORS: usize = 2 * Self::COLS / S::WORDS;

    /// Fills `line`, which is whole vectors, with a row of the block and then zeros.
    #[inline(always)]
    fn gather(self, block: &Block<u16>, row: usize, line: &mut [u16]) {
        let (simd, terms) = (self.0, block.terms.as_slice());
        if block.input.scattered().is_some() {
            return gather_scattered(simd.modulus(), block, row, line);
        }
        let ahead = LOOKAHEAD * block.input.row_stride();
        for (index, &term) in terms.iter().enumerate() {
            let from = block.segment(term, row);
            for line in from.chunks(LINE_WORDS) {
                simd.prefetch(line.as_ptr().wrapping_add(ahead));
            }
            // A loop for each case, so that none has a branch inside.
            match (index, term.negative) {
                (0, _) => self.merge(
                    line,
                    from,
                    #[inline(always)]
                    |_, x| x,
                ),
                (_, false) => self.merge(
                    line,
                    from,
                    #[inline(always)]
                    |sum, x| simd.add_signed(sum, x, false),
                ),
                (_, true) => self.merge(
                    line,
                    from,
                    #[inline(always)]
                    |sum, x| simd.add_signed(sum, x, true),
                ),
            }
        }
        for to in line.chunks_exact_mut(S::WORDS) {
            simd.store_whole(to, simd.centre(simd.load_whole(to)));
        }
    }

    /// Replaces each vector of `line` by `change` of it and of `from`, which is followed by zeros.
    #[inline(always)]
    fn merge(
        self,
        line: &mut [u16],
        from: &[u16],
        change: impl Fn(S::Words, S::Words) -> S::Words,
    ) {
        let (simd, whole) = (self.0, from.len().min(line.len()) / S::WORDS * S::WORDS);
        let (line, rest) = line.split_at_mut(whole);
        for (to, from) in line.chunks_exact_mut(S::WORDS).zip(from.chunks_exact(S::WORDS)) {
            simd.store_whole(to, change(simd.load_whole(to), simd.load_whole(from)));
        }
        for (at, to) in (whole..).step_by(S::WORDS).zip(rest.chunks_exact_mut(S::WORDS)) {
            simd.store_whole(to, change(simd.load_whole(to), simd.load(from, at)));
        }
    }
}

fn gather_scattered(modulus: Modulus, block: &Block<u16>, row: usize, line: &mut [u16]) {
    line.fill(0);
    for (col, to) in line.iter_mut().enumerate().take(block.cols).filter(|_| row < block.rows) {
        let terms = block.terms.as_slice().iter();
        let inside = terms
            .filter(|it| it.row + row < block.input.rows() && it.col + col < block.input.cols());
        let sum = inside.map(|term| match block.input.get(term.row + row, term.col + col) {
            x if term.negative => u32::from(modulus.value.wrapping_sub(x)),
            x => u32::from(x),
        });
        *to = modulus.centred(modulus.remainder(sum.sum()));
    }
}

impl<S: Simd> Tiles for NarrowTiles<S> {
    type Word = u16;
    type Tile = [u16; MAX_TILE];
    const EMPTY: Self::Tile = [0; MAX_TILE];
    const BLOCKING: Blocking = S::BLOCKING;

    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        self.0.run(work)
    }

    #[inline(always)]
    fn prefetch(self, address: *const u16) {
        self.0.prefetch(address);
    }

    #[inline(always)]
    fn left_len(depth: usize) -> usize {
        depth.next_multiple_of(S::WORDS)
    }

    #[inline(always)]
    fn right_len(depth: usize) -> usize {
        depth * Self::COLS
    }

    #[inline(always)]
    fn pack_left(self, block: Block<u16>, depth: usize, packed: &mut [u16]) {
        for (row, line) in packed.chunks_exact_mut(Self::left_len(depth)).enumerate() {
            self.gather(&block, row, line);
        }
    }

    #[inline(always)]
    fn pack_right(self, block: Block<u16>, depth: usize, packed: &mut [u16], lines: &mut [u16]) {
        let (simd, width) = (self.0, block.cols.next_multiple_of(Self::COLS));
        let (upper, lower) = lines[..2 * width].split_at_mut(width);
        for row in (0..depth).step_by(2) {
            self.gather(&block, row, upper);
            self.gather(&block, row + 1, lower);
            let lines = upper.chunks_exact(Self::COLS).zip(lower.chunks_exact(Self::COLS));
            for (panel, (upper, lower)) in lines.enumerate() {
                let to = &mut packed[(panel * depth + row) * Self::COLS..][..2 * Self::COLS];
                for at in (0..Self::COLS).step_by(S::WORDS) {
                    let [low, high] = simd.interleave(simd.load(upper, at), simd.load(lower, at));
                    simd.store(to, 2 * at, low);
                    simd.store(to, 2 * at + S::WORDS, high);
                }
            }
        }
    }

    #[inline(always)]
    fn tile(self, left: &[u16], right: &[u16], depth: usize, product: &mut Self::Tile) {
        let (simd, stride, pairs) = (self.0, Self::left_len(depth), depth / 2);
        assert!(
            left.len() >= Self::ROWS * stride
                && right.len() >= depth * Self::COLS
                && depth <= stride
        );
        let folds = (pairs.saturating_sub(1) / CENTRED_RUN) as u32;
        let start = simd.splat_sums(simd.modulus().remainder(folds * FOLD_BIAS));
        let (mut sums, mut pair) = ([[start; MAX_VECTORS]; MAX_ROWS], 0);
        loop {
            let end = pairs.min(pair + CENTRED_RUN);
            while pair < end {
                // SAFETY: the lengths were checked above, and `pair` is below half the depth.
                let panel = unsafe {
                    right.get_unchecked(2 * pair * Self::COLS..2 * (pair + 1) * Self::COLS)
                };
                for row in 0..Self::ROWS {
                    // SAFETY: as above.
                    let two = unsafe {
                        left.as_ptr().add(row * stride + 2 * pair).cast::<[u16; 2]>().read()
                    };
                    let x = simd.splat_pair(u32::from(two[0]) | u32::from(two[1]) << 16);
                    for vector in 0..Self::VECTORS {
                        let y = simd.load_whole(&panel[vector * S::WORDS..][..S::WORDS]);
                        sums[row][vector] = simd.mul_add(sums[row][vector], x, y);
                    }
                }
                pair += 1;
            }
            if pair == pairs {
                break;
            }
            for row in 0..Self::ROWS {
                for vector in 0..Self::VECTORS {
                    sums[row][vector] = simd.fold(sums[row][vector]);
                }
            }
        }
        for row in 0..Self::ROWS {
            for vector in 0..Self::VECTORS / 2 {
                let residues = simd.residues([sums[row][2 * vector], sums[row][2 * vector + 1]]);
                simd.store(product, row * Self::COLS + vector * S::WORDS, residues);
            }
        }
    }

    #[inline(always)]
    fn deliver(self, entries: &mut [u16], product: &[u16], accumulate: bool, negative: bool) {
        update(
            self.0,
            entries,
            &product[..Self::COLS],
            #[inline(always)]
            move |sum, x| {
                if accumulate { self.0.add_signed(sum, x, negative) } else { x }
            },
        );
    }
}
