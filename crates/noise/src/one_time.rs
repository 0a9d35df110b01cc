//! Noise as a value that can be spent once.

use std::fmt;

use crossalign_field::Field;
use zeroize::Zeroize;

/// A run of one server's noise. It is neither `Copy` nor `Clone`, and is wiped unless it is spent.
///
/// ```compile_fail,E0382
/// use crossalign_field::Lane;
/// let noise = crossalign_noise::Noise::<Lane<0>>::zero(4);
/// noise.cover(|_| {});
/// noise.cover(|_| {});
/// ```
pub struct Noise<F: Field>(Vec<F>);

impl<F: Field> Noise<F> {
    /// The sum of no parts.
    pub fn zero(len: usize) -> Self {
        Self(F::zeros(len))
    }

    /// Adds a run of one dealer's part, starting at `offset`.
    pub fn absorb(&mut self, offset: usize, part: &[F]) {
        F::add_entries(&mut self.0[offset..][..part.len()], part);
    }

    /// Spends the noise: `add_result` accumulates onto it, and the sum is safe to send.
    pub fn cover(mut self, add_result: impl FnOnce(&mut [F])) -> Vec<F> {
        add_result(&mut self.0);
        std::mem::take(&mut self.0)
    }
}

impl<F: Field> Drop for Noise<F> {
    fn drop(&mut self) {
        self.0.iter_mut().for_each(Zeroize::zeroize);
    }
}

impl<F: Field> fmt::Debug for Noise<F> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Noise({} entries)", self.0.len())
    }
}
