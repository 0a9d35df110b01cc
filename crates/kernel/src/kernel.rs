//! The public routines: each checks its shapes and hands over to the chosen back end.

use std::fmt;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::product::operands::{Input, Output, Region};
use crate::product::parallel::{self, Serial};
use crate::product::tuning::Tuning;
use crate::{Backend, KernelError, MatMut, MatRef};

/// What a residue is kept in: `u16` for an odd modulus below 2^14, or `u64` for any below 2^51.
/// Its routines are given shapes that match and are not empty.
pub trait Word:
    Copy + Default + PartialEq + Into<u64> + FromBytes + IntoBytes + Immutable + Send + Sync + 'static
{
    /// The modulus, and what is derived from it.
    type Modulus: Copy + Send + Sync;
    /// The fewest multiply-adds that are worth waking a thread for.
    const WORK_PER_THREAD: usize;

    /// `None` if it is out of range.
    fn as_modulus(self) -> Option<Self::Modulus>;
    /// A product, on the calling thread.
    fn multiply(kernel: &Kernel<Self>, c: &mut Output<Self>, a: MatRef<Self>, b: Input<Self>);
    /// See [`Kernel::combine`].
    fn combine(
        kernel: &Kernel<Self>,
        by: MatRef<Self>,
        inputs: &[&[Self]],
        outputs: &mut [&mut [Self]],
    ) {
        Self::multiply(kernel, &mut Output::Replace(outputs), by, Input::Blocks(inputs));
    }
    /// See [`Kernel::add`].
    fn add(kernel: &Kernel<Self>, sum: &mut [Self], x: &[Self]);
    /// See [`Kernel::add_scaled`].
    fn add_scaled(kernel: &Kernel<Self>, sum: &mut [Self], factor: Self, x: &[Self]);
    /// See [`Kernel::mul_entries`].
    fn mul_entries(kernel: &Kernel<Self>, product: &mut [Self], x: &[Self]);
    /// See [`Kernel::dot`].
    fn dot(kernel: &Kernel<Self>, x: &[Self], y: &[Self]) -> Self;
    /// See [`Kernel::all_reduced`].
    fn all_reduced(kernel: &Kernel<Self>, words: &[Self]) -> bool;
    /// See [`Kernel::truncate`].
    fn truncate(kernel: &Kernel<Self>, words: &mut [Self]) -> bool;
}

/// Bulk arithmetic modulo one prime.
///
/// Entries must be residues below the modulus. Others give a meaningless result, but are safe.
#[derive(Clone, Copy)]
pub struct Kernel<W: Word = u64> {
    value: W,
    pub(crate) modulus: W::Modulus,
    /// Always one that this processor supports.
    backend: Backend,
    pub(crate) tuning: Tuning,
}

impl<W: Word> Serial<W> for Kernel<W> {
    fn mul_add_here(&self, c: Region<W>, a: MatRef<W>, b: MatRef<W>) {
        W::multiply(self, &mut Output::AddTo(c), a, Input::Matrix(b));
    }

    fn add_here(&self, sum: &mut [W], x: &[W]) {
        W::add(self, sum, x);
    }
}

#[track_caller]
fn assert_same_len<W>(x: &[W], y: &[W]) {
    assert!(x.len() == y.len(), "the slices differ in length: {} and {}", x.len(), y.len());
}

impl<W: Word> Kernel<W> {
    /// Prepares arithmetic modulo `modulus`. Nothing here divides, so primality is not checked.
    ///
    /// # Errors
    /// If the modulus does not suit the [`Word`], or this processor cannot run the back end.
    pub fn new(modulus: W, backend: Backend) -> Result<Self, KernelError> {
        Ok(Self {
            value: modulus,
            modulus: modulus
                .as_modulus()
                .ok_or(KernelError::ModulusOutOfRange { modulus: modulus.into() })?,
            backend: backend.checked()?,
            tuning: Tuning { work_per_thread: W::WORK_PER_THREAD, ..Tuning::MEASURED },
        })
    }

    /// The modulus.
    pub fn modulus(&self) -> W {
        self.value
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
    pub fn mul_add(&self, c: MatMut<W>, a: MatRef<W>, b: MatRef<W>) {
        assert!(
            c.rows() == a.rows() && a.cols() == b.rows() && b.cols() == c.cols(),
            "the shapes do not match: {c:?} += {a:?} · {b:?}"
        );
        if a.rows() > 0 && a.cols() > 0 && b.cols() > 0 {
            parallel::mul_add(self, Region::new(c), a, b, self.tuning.work_per_thread);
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
    pub fn combine(&self, coefficients: MatRef<W>, inputs: &[&[W]], outputs: &mut [&mut [W]]) {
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
            return outputs.iter_mut().for_each(|output| output.fill(W::default()));
        }
        W::combine(self, coefficients, inputs, outputs);
    }

    /// `sum += x`.
    ///
    /// # Panics
    /// If the lengths differ.
    #[track_caller]
    pub fn add(&self, sum: &mut [W], x: &[W]) {
        assert_same_len(sum, x);
        W::add(self, sum, x);
    }

    /// `sum += factor·x`.
    ///
    /// # Panics
    /// If the lengths differ.
    #[track_caller]
    pub fn add_scaled(&self, sum: &mut [W], factor: W, x: &[W]) {
        assert_same_len(sum, x);
        W::add_scaled(self, sum, factor, x);
    }

    /// `product *= x`, entry by entry.
    ///
    /// # Panics
    /// If the lengths differ.
    #[track_caller]
    pub fn mul_entries(&self, product: &mut [W], x: &[W]) {
        assert_same_len(product, x);
        W::mul_entries(self, product, x);
    }

    /// The inner product.
    ///
    /// # Panics
    /// If the lengths differ.
    #[track_caller]
    pub fn dot(&self, x: &[W], y: &[W]) -> W {
        assert_same_len(x, y);
        W::dot(self, x, y)
    }

    /// Whether every word is below the modulus.
    pub fn all_reduced(&self, words: &[W]) -> bool {
        W::all_reduced(self, words)
    }

    /// Masks each word to the modulus's bit length, and tells whether all are then below the
    /// modulus. This is the first step of rejection sampling.
    pub fn truncate(&self, words: &mut [W]) -> bool {
        W::truncate(self, words)
    }
}

impl<W: Word> fmt::Debug for Kernel<W> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Kernel")
            .field("modulus", &self.value.into())
            .field("backend", &self.backend)
            .finish()
    }
}
