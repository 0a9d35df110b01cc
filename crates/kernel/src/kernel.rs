//! The public routines.

use crate::{Backend, KernelError, MatMut, MatRef};

/// Bulk arithmetic modulo one prime below 2^51.
#[derive(Clone, Copy, Debug)]
pub struct Kernel {
    modulus: u64,
    backend: Backend,
}

impl Kernel {
    /// Prepares arithmetic modulo `modulus`.
    pub fn new(modulus: u64, backend: Backend) -> Result<Self, KernelError> {
        if !(2..1 << 51).contains(&modulus) {
            return Err(KernelError::ModulusOutOfRange { modulus });
        }
        Ok(Self {
            modulus,
            backend: backend.checked()?,
        })
    }
    /// The modulus.
    pub fn modulus(&self) -> u64 {
        self.modulus
    }
    /// The back end.
    pub fn backend(&self) -> Backend {
        self.backend
    }
    fn sum(&self, start: u64, terms: impl Iterator<Item = (u64, u64)>) -> u64 {
        let p = u128::from(self.modulus);
        let total = terms.fold(u128::from(start), |sum, (x, y)| {
            let sum = if sum >> 127 == 0 { sum } else { sum % p };
            sum.wrapping_add(u128::from(x) * u128::from(y))
        });
        (total % p) as u64
    }
    /// `c += a·b`.
    pub fn mul_add(&self, mut c: MatMut<u64>, a: MatRef<u64>, b: MatRef<u64>) {
        assert_eq!(
            (c.rows(), a.cols(), c.cols()),
            (a.rows(), b.rows(), b.cols())
        );
        for i in 0..c.rows() {
            for (j, entry) in c.row_mut(i).iter_mut().enumerate() {
                *entry = self.sum(*entry, (0..a.cols()).map(|k| (a.get(i, k), b.get(k, j))));
            }
        }
    }
    /// `outputs[i][e] = Σ_j coefficients[i][j]·inputs[j][e]`.
    pub fn combine(
        &self,
        coefficients: MatRef<u64>,
        inputs: &[&[u64]],
        outputs: &mut [&mut [u64]],
    ) {
        assert_eq!(
            (coefficients.rows(), coefficients.cols()),
            (outputs.len(), inputs.len())
        );
        for (i, output) in outputs.iter_mut().enumerate() {
            for (e, entry) in output.iter_mut().enumerate() {
                *entry = self.sum(
                    0,
                    inputs
                        .iter()
                        .enumerate()
                        .map(|(j, x)| (coefficients.get(i, j), x[e])),
                );
            }
        }
    }
    /// `sum += x`.
    pub fn add(&self, sum: &mut [u64], x: &[u64]) {
        self.add_scaled(sum, 1, x);
    }
    /// `sum += factor·x`.
    pub fn add_scaled(&self, sum: &mut [u64], factor: u64, x: &[u64]) {
        assert_eq!(sum.len(), x.len());
        for (s, &x) in sum.iter_mut().zip(x) {
            *s = self.sum(*s, [(factor, x)].into_iter());
        }
    }
    /// `product *= x`, entry by entry.
    pub fn mul_entries(&self, product: &mut [u64], x: &[u64]) {
        assert_eq!(product.len(), x.len());
        for (s, &x) in product.iter_mut().zip(x) {
            *s = self.sum(0, [(*s, x)].into_iter());
        }
    }
    /// The inner product.
    pub fn dot(&self, x: &[u64], y: &[u64]) -> u64 {
        assert_eq!(x.len(), y.len());
        self.sum(0, x.iter().copied().zip(y.iter().copied()))
    }
    /// Whether every word is below the modulus.
    pub fn all_reduced(&self, words: &[u64]) -> bool {
        words.iter().all(|&word| word < self.modulus)
    }
    /// Masks each word to the modulus's bit length, and tells whether all are then below it.
    pub fn truncate(&self, words: &mut [u64]) -> bool {
        let mask = u64::MAX >> self.modulus.leading_zeros();
        words.iter_mut().for_each(|word| *word &= mask);
        self.all_reduced(words)
    }
}
