//! Noise as a value that can be spent once.

use std::fmt;

use crossalign_field::{Lane, Seed, wipe};

/// Some positions of one server's noise, in every lane. It is neither `Copy` nor `Clone`, and is
/// wiped unless it is spent.
///
/// ```compile_fail,E0382
/// let noise = crossalign_noise::Noise::<crossalign_field::Wide>::zero(1, 4);
/// noise.cover(|_, _| {});
/// noise.cover(|_, _| {});
/// ```
pub struct Noise<L: Lane> {
    sums: Vec<Vec<L::Word>>,
    /// The parts that are not in `sums` yet.
    seeds: Vec<Seed>,
}

impl<L: Lane> Noise<L> {
    /// The sum of no parts, for so many positions.
    pub fn zero(lanes: usize, len: usize) -> Self {
        Self {
            sums: (0..lanes).map(|_| vec![L::Word::default(); len]).collect(),
            seeds: Vec::new(),
        }
    }

    /// Adds some of one dealer's part in the lane with this index, from position `offset` on.
    pub fn absorb(&mut self, (index, lane): (usize, &L), offset: usize, part: &[L::Word]) {
        lane.add(&mut self.sums[index][offset..][..part.len()], part);
    }

    /// Adds a dealer's part that came as a seed.
    pub fn absorb_seed(&mut self, seed: Seed) {
        self.seeds.push(seed);
    }

    /// Spends the noise: `add` accumulates what the seeds stand for, and the result, onto each lane.
    /// The sums are then safe to send.
    pub fn cover(mut self, add: impl FnOnce(&mut [Vec<L::Word>], &[Seed])) -> Vec<Vec<L::Word>> {
        add(&mut self.sums, &self.seeds);
        std::mem::take(&mut self.sums)
    }
}

impl<L: Lane> Drop for Noise<L> {
    fn drop(&mut self) {
        self.sums.iter_mut().for_each(|lane| wipe(lane));
    }
}

impl<L: Lane> fmt::Debug for Noise<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Noise(..)")
    }
}
