//! The public routines: each checks its shapes and hands over to the chosen back end.

use std::fmt;

use crate::isa::Lanes;
use crate::isa::portable::Portable;
#[cfg(target_arch = "x86_64")]
use crate::isa::{avx2::Avx2, ifma::Ifma};
use crate::modulus::Modulus;
use crate::product::{self, Region, Tuning};
use crate::{Backend, KernelError, MatMut, MatRef, combine, entrywise};

/// Bulk arithmetic modulo one prime below 2^51.
///
/// Entries must be residues below the modulus. Others give a meaningless result, but are safe.
#[derive(Clone, Copy)]
pub struct Kernel {
    modulus: Modulus,
    /// Always one that this processor supports.
    backend: Backend,
    pub(crate) tuning: Tuning,
}

/// Evaluates `$body` with `$isa` bound to the kernel's instruction set, and compiled for it.
macro_rules! dispatch {
    ($kernel:expr, |$isa:ident| $body:expr) => {
        match $kernel.backend {
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512Ifma => {
                // SAFETY: `Kernel::new` checked that the processor supports the back end.
                let $isa = unsafe { Ifma::new(&$kernel.modulus) };
                $isa.run(
                    #[inline(always)]
                    move || $body,
                )
            }
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2 => {
                // SAFETY: `Kernel::new` checked that the processor supports the back end.
                let $isa = unsafe { Avx2::new(&$kernel.modulus) };
                $isa.run(
                    #[inline(always)]
                    move || $body,
                )
            }
            _ => {
                let $isa = Portable(&$kernel.modulus);
                $isa.run(move || $body)
            }
        }
    };
}

#[track_caller]
fn assert_same_len(x: &[u64], y: &[u64]) {
    assert!(x.len() == y.len(), "the slices differ in length: {} and {}", x.len(), y.len());
}

impl Kernel {
    /// Prepares arithmetic modulo `modulus`. Nothing here divides, so primality is not checked.
    ///
    /// # Errors
    /// If the modulus is not in `2..2^51`, or this processor cannot run the back end.
    pub fn new(modulus: u64, backend: Backend) -> Result<Self, KernelError> {
        Ok(Self {
            modulus: Modulus::new(modulus).ok_or(KernelError::ModulusOutOfRange { modulus })?,
            backend: backend.checked()?,
            tuning: Tuning::MEASURED,
        })
    }

    /// The modulus.
    pub fn modulus(&self) -> u64 {
        self.modulus.value
    }

    /// The back end in use.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// `c += a·b`.
    ///
    /// Large products use every thread of the current rayon pool. Each thread keeps a packing buffer
    /// for later calls, of at most 8 MiB whatever the shapes.
    ///
    /// # Panics
    /// If the shapes do not match.
    #[track_caller]
    pub fn mul_add(&self, c: MatMut<u64>, a: MatRef<u64>, b: MatRef<u64>) {
        assert!(
            c.rows() == a.rows() && a.cols() == b.rows() && b.cols() == c.cols(),
            "the shapes do not match: {c:?} += {a:?} · {b:?}"
        );
        if a.rows() > 0 && a.cols() > 0 && b.cols() > 0 {
            dispatch!(self, |isa| product::mul_add(isa, Region::new(c), a, b, self.tuning));
        }
    }

    /// Sets `outputs[i][e] = Σ_j coefficients[i][j]·inputs[j][e]`, on the calling thread.
    ///
    /// The time taken depends on which coefficients are 0 or 1, so they should be public.
    ///
    /// # Panics
    /// Unless there is a row of coefficients per output and a column per input, and all blocks have
    /// the same length.
    #[track_caller]
    pub fn combine(
        &self,
        coefficients: MatRef<u64>,
        inputs: &[&[u64]],
        outputs: &mut [&mut [u64]],
    ) {
        assert!(
            coefficients.rows() == outputs.len() && coefficients.cols() == inputs.len(),
            "the shapes do not match: {coefficients:?} cannot turn {} inputs into {} outputs",
            inputs.len(),
            outputs.len()
        );
        let Some(first) = outputs.first() else { return };
        for block in inputs.iter().copied().chain(outputs.iter().map(|output| &**output)) {
            assert_same_len(first, block);
        }
        if inputs.is_empty() || first.is_empty() {
            return outputs.iter_mut().for_each(|output| output.fill(0));
        }
        dispatch!(self, |isa| combine::combine(isa, coefficients, inputs, outputs, self.tuning));
    }

    /// `sum += x`.
    ///
    /// # Panics
    /// If the lengths differ.
    #[track_caller]
    pub fn add(&self, sum: &mut [u64], x: &[u64]) {
        assert_same_len(sum, x);
        dispatch!(self, |isa| entrywise::add(isa, sum, x));
    }

    /// `sum += factor·x`.
    ///
    /// # Panics
    /// If the lengths differ.
    #[track_caller]
    pub fn add_scaled(&self, sum: &mut [u64], factor: u64, x: &[u64]) {
        assert_same_len(sum, x);
        dispatch!(self, |isa| entrywise::add_scaled(isa, sum, factor, x));
    }

    /// `product *= x`, entry by entry.
    ///
    /// # Panics
    /// If the lengths differ.
    #[track_caller]
    pub fn mul_entries(&self, product: &mut [u64], x: &[u64]) {
        assert_same_len(product, x);
        dispatch!(self, |isa| entrywise::mul(isa, product, x));
    }

    /// The inner product.
    ///
    /// # Panics
    /// If the lengths differ.
    #[track_caller]
    pub fn dot(&self, x: &[u64], y: &[u64]) -> u64 {
        assert_same_len(x, y);
        dispatch!(self, |isa| entrywise::dot(isa, x, y))
    }

    /// Whether every word is below the modulus.
    pub fn all_reduced(&self, words: &[u64]) -> bool {
        dispatch!(self, |isa| entrywise::all_reduced(isa.modulus().value, words))
    }

    /// Masks each word to the modulus's bit length, and tells whether all are then below the
    /// modulus. This is the first step of rejection sampling.
    pub fn truncate(&self, words: &mut [u64]) -> bool {
        dispatch!(self, |isa| entrywise::truncate(isa.modulus().value, words))
    }
}

impl fmt::Debug for Kernel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kernel")
            .field("modulus", &self.modulus())
            .field("backend", &self.backend)
            .finish()
    }
}
