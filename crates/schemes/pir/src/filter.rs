//! From a key to its record's index, with no list of keys: a binary fuse filter over the field (Graf and
//! Lemire, "Binary Fuse Filters", 2022).
//!
//! A key hashes to three cells. Their sum is the index and a tag of it, plus a stream. Only the key gives
//! the stream and the tag's weights, so for another key or a shifted index the tag does not come out. Every
//! cell ends in a linear checksum of its other symbols, so a fault is not taken for a missing key.

use crossalign_field::{
    EntropyError, LaneWidth, Machine, MachineWord, Position, Prg, Seed, random_bytes,
};
use rayon::prelude::*;
use sha2::{Digest, Sha512};

/// A missing key is taken for one that is there, and a wrong answer for a right one, at most once in
/// two to these powers.
const TAG_BITS: u32 = 50;
const CHECKSUM_BITS: u32 = 39;

/// All that is public about a filter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Filter {
    /// It is drawn anew for each filter.
    pub salt: [u8; 32],
    /// A key's cells are in three neighbouring segments of two to this power of cells.
    pub segment_bits: u32,
    /// The segments that a key's first cell may be in.
    pub segments: usize,
    /// The number of keys.
    pub keys: usize,
    /// Its symbols are in the first lane of this width.
    pub width: LaneWidth,
}

/// A key's cells and its stream.
pub struct Probe {
    /// The cells.
    pub cells: [usize; 3],
    /// A fraction in 384 bits, whose digits are the stream.
    fraction: [u64; 6],
}

fn high(a: u64, b: u64) -> u64 {
    ((u128::from(a) * u128::from(b)) >> 64) as u64
}

impl Filter {
    /// The sizes that the paper gives for so many keys. The salt is still to be drawn.
    pub fn sized(keys: usize, width: LaneWidth) -> Self {
        let log = (keys.max(2) as f64).ln();
        let segment_bits = ((log / 3.33_f64.ln() + 2.25) as u32).min(18);
        let cells = keys as f64 * (0.875 + 0.25 * 1e6_f64.ln() / log).max(1.125);
        let segments = (cells as usize).div_ceil(1 << segment_bits).saturating_sub(2).max(1);
        Self { salt: [0; 32], segment_bits, segments, keys, width }
    }

    /// The number of cells.
    pub fn cells(&self) -> usize {
        (self.segments + 2) << self.segment_bits
    }

    fn prime(&self) -> u64 {
        self.width.primes()[0]
    }

    /// The symbols of the index, of the tag and of the checksum.
    fn parts(&self) -> [usize; 3] {
        let index = self.keys.max(2).saturating_sub(1).ilog(self.prime() as usize) + 1;
        [
            index,
            TAG_BITS.div_ceil(self.prime().ilog2()),
            CHECKSUM_BITS.div_ceil(self.prime().ilog2()),
        ]
        .map(|it| it as usize)
    }

    /// The symbols in a cell.
    pub fn symbols(&self) -> usize {
        self.parts().iter().sum()
    }

    fn hash(&self, purpose: u8, bytes: &[u8]) -> [u64; 8] {
        let digest: [u8; 64] = Sha512::new()
            .chain_update(self.salt)
            .chain_update([purpose])
            .chain_update(bytes)
            .finalize()
            .into();
        std::array::from_fn(|word| u64::from_le_bytes(digest.as_chunks().0[word]))
    }

    /// What to ask for this key.
    pub fn probe(&self, key: &str) -> Probe {
        let ([first, others, fraction @ ..], segment) =
            (self.hash(0, key.as_bytes()), 1 << self.segment_bits);
        let first = high(first, (self.segments * segment) as u64) as usize;
        let next = |nth: usize| {
            (first + nth * segment) ^ ((others >> (32 * (nth - 1))) as usize % segment)
        };
        Probe { cells: [first, next(1), next(2)], fraction }
    }

    /// Digits of a long fraction are as good as uniform.
    fn stream(&self, probe: &Probe) -> impl Iterator<Item = u64> {
        let (mut fraction, prime) = (probe.fraction, u128::from(self.prime()));
        std::iter::repeat_with(move || {
            fraction.iter_mut().fold(0, |carry, limb| {
                let product = u128::from(*limb) * prime + u128::from(carry);
                *limb = product as u64;
                (product >> 64) as u64
            })
        })
    }

    /// The weights of each symbol of the checksum. They are a Cauchy matrix, so that any change to as many
    /// symbols as the checksum has is caught for certain.
    fn weights(&self) -> Vec<Vec<u64>> {
        let ([index, tags, checks], prime) = (self.parts(), self.prime());
        // The inverse of a small n is (1 + k·p)/n for the k that makes it whole.
        let inverse =
            |n: u64| (0..n).map(|k| 1 + k * prime).find(|it| it % n == 0).map_or(0, |it| it / n);
        (0..checks)
            .map(|check| {
                (0..index + tags).map(|symbol| inverse((1 + check + symbol) as u64)).collect()
            })
            .collect()
    }

    fn checksum<W: Copy + Into<u64>>(&self, weights: &[u64], cell: &[W]) -> u64 {
        let total: u128 = weights
            .iter()
            .zip(cell)
            .map(|(&weight, &symbol)| u128::from(weight) * u128::from(symbol.into()))
            .sum();
        (total % u128::from(self.prime())) as u64
    }

    /// Whether these symbols can be a sum of cells.
    pub fn is_sum<W: Copy + Into<u64>>(&self, sum: &[W]) -> bool {
        self.weights().iter().enumerate().all(|(check, weights)| {
            sum[weights.len() + check].into() == self.checksum(weights, sum)
        })
    }

    /// What the cells of the probe's key add up to, but for the checksum.
    fn encode(&self, probe: &Probe, index: u64) -> Vec<u64> {
        let ([digits, tags, _], prime, mut stream) =
            (self.parts(), self.prime(), self.stream(probe));
        let rests = std::iter::successors(Some(index), |rest| Some(rest / prime));
        let mut symbols = Vec::from_iter(rests.take(digits).map(|rest| rest % prime));
        for _ in 0..tags {
            let weights = Vec::from_iter(stream.by_ref().take(digits));
            symbols.push(self.checksum(&weights, &symbols));
        }
        symbols.iter().zip(stream).map(|(symbol, mask)| (symbol + mask) % prime).collect()
    }

    /// The index of the probe's key from the `sum` of its cells; `None` if the key is missing.
    pub fn index<W: Copy + Into<u64>>(&self, probe: &Probe, sum: &[W]) -> Option<usize> {
        let (prime, masks) = (self.prime(), self.encode(probe, 0));
        let digits = sum
            .iter()
            .zip(masks)
            .take(self.parts()[0])
            .map(|(&symbol, mask)| (symbol.into() + prime - mask) % prime);
        let index =
            digits.rev().fold(0, |index, digit| index * u128::from(prime) + u128::from(digit));
        let index = usize::try_from(index).ok().filter(|&index| index < self.keys)?;
        self.encode(probe, index as u64)
            .into_iter()
            .zip(sum)
            .all(|(due, &symbol)| due == symbol.into())
            .then_some(index)
    }

    /// Each key with a cell that no earlier key in the list has; `None` if there is no such order.
    fn peel(&self, cells: &[[usize; 3]]) -> Option<Vec<(usize, usize)>> {
        // For each cell: how many keys are left in it, and their indices under exclusive or.
        let mut left = vec![(0_usize, 0); self.cells()];
        for (key, &cell) in cells
            .iter()
            .enumerate()
            .flat_map(|(key, cells)| cells.iter().map(move |cell| (key, cell)))
        {
            left[cell] = (left[cell].0 + 1, left[cell].1 ^ key);
        }
        let (mut alone, mut order) =
            (Vec::from_iter((0..left.len()).filter(|&cell| left[cell].0 == 1)), Vec::new());
        while let Some(own) = alone.pop() {
            let (1, key) = left[own] else { continue };
            order.push((key, own));
            for cell in cells[key] {
                left[cell] = (left[cell].0 - 1, left[cell].1 ^ key);
                alone.extend((left[cell].0 == 1).then_some(cell));
            }
        }
        order.reverse();
        (order.len() == cells.len()).then_some(order)
    }

    /// Draws a salt, and gives the cells, one after another, for these keys. No two may be equal.
    ///
    /// # Errors
    /// If there is no randomness.
    pub fn build<W: MachineWord>(&mut self, keys: &[String]) -> Result<Vec<W>, EntropyError> {
        let order = loop {
            self.salt = random_bytes()?;
            if let Some(order) =
                self.peel(&keys.par_iter().map(|key| self.probe(key).cells).collect::<Vec<_>>())
            {
                break order;
            }
        };
        let (symbols, prime) = (self.symbols(), self.prime());
        // Cells that no key settles stay random, which makes all of them uniform.
        let mut all = vec![W::default(); self.cells() * symbols];
        Seed::fresh()?.fill(
            &Machine::<W>::new(0),
            Position { purpose: 0, block: 0, offset: 0 },
            &mut all,
        );
        for batch in order.chunks(1 << 14) {
            let encode = |&(key, _): &(usize, usize)| {
                let probe = self.probe(&keys[key]);
                (self.encode(&probe, key as u64), probe)
            };
            let encoded: Vec<_> = batch.par_iter().map(encode).collect();
            for (&(_, own), (sum, probe)) in batch.iter().zip(&encoded) {
                for (place, due) in sum.iter().enumerate() {
                    let others: u64 = probe
                        .cells
                        .iter()
                        .filter(|&&cell| cell != own)
                        .map(|cell| all[cell * symbols + place].into())
                        .sum();
                    all[own * symbols + place] = W::truncating((due + 2 * prime - others) % prime);
                }
            }
        }
        let weights = self.weights();
        all.par_chunks_mut(symbols).for_each(|cell| {
            for (check, weights) in weights.iter().enumerate() {
                cell[weights.len() + check] = W::truncating(self.checksum(weights, cell));
            }
        });
        Ok(all)
    }
}
