//! Noise as a value that can be spent once.

use std::fmt;

use crossalign_field::{Lane, wipe};

/// Some positions of one server's noise, in every lane. It is neither `Copy` nor `Clone`, and is
/// wiped unless it is spent.
///
/// ```compile_fail,E0382
/// let noise = crossalign_noise::Noise::<crossalign_field::Wide>::zero(1, 4);
/// noise.cover(|_| {});
/// noise.cover(|_| {});
/// ```
pub struct Noise<L: Lane>(Vec<Vec<L::Word>>);

impl<L: Lane> Noise<L> {
    /// The sum of no parts, for so many positions.
    pub fn zero(lanes: usize, len: usize) -> Self {
        Self((0..lanes).map(|_| vec![L::Word::default(); len]).collect())
    }

    /// Adds some of one dealer's part in the lane with this index, from position `offset` on.
    pub fn absorb(&mut self, (index, lane): (usize, &L), offset: usize, part: &[L::Word]) {
        lane.add(&mut self.0[index][offset..][..part.len()], part);
    }

    /// Spends the noise: `add_result` accumulates onto each lane, and the sums are safe to send.
    pub fn cover(mut self, add_result: impl FnOnce(&mut [Vec<L::Word>])) -> Vec<Vec<L::Word>> {
        add_result(&mut self.0);
        std::mem::take(&mut self.0)
    }
}

impl<L: Lane> Drop for Noise<L> {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(|lane| wipe(lane));
    }
}

impl<L: Lane> fmt::Debug for Noise<L> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Noise(..)")
    }
}
