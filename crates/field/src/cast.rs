//! Views of [`Lane`] elements as the kernel's `u64` residues, without copying.
#![allow(unsafe_code)]

use std::any::TypeId;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::slice;
use std::sync::LazyLock;

use crossalign_kernel::{Backend, Kernel, MatMut, MatRef};

use crate::{LANE_MODULI, Lane};

static KERNELS: LazyLock<[Kernel; 4]> = LazyLock::new(|| {
    // Front ends report a bad CROSSALIGN_KERNEL themselves, before any arithmetic.
    let backend = Backend::selected().unwrap_or_else(|_| Backend::best());
    LANE_MODULI.map(|modulus| Kernel::new(modulus, backend).expect("lane moduli fit the kernel"))
});

/// Proof that `F` is a [`Lane`]: exactly one `u64`, of which every bit pattern is safe to hold.
pub(crate) struct Native<F> {
    pub(crate) kernel: &'static Kernel,
    field: PhantomData<fn(F) -> F>,
}

impl<F: 'static> Native<F> {
    #[inline]
    pub(crate) fn get() -> Option<Self> {
        let lanes = [
            TypeId::of::<Lane<0>>(),
            TypeId::of::<Lane<1>>(),
            TypeId::of::<Lane<2>>(),
            TypeId::of::<Lane<3>>(),
        ];
        let lane = lanes.iter().position(|&id| id == TypeId::of::<F>())?;
        // `Fp` is not `repr(transparent)`, but its one sized field must fill a type of this size.
        assert!(size_of::<F>() == size_of::<u64>() && align_of::<F>() == align_of::<u64>());
        Some(Self { kernel: &KERNELS[lane], field: PhantomData })
    }

    pub(crate) fn words<'a>(&self, values: &'a [F]) -> &'a [u64] {
        // SAFETY: `self` proves that `F` has the layout of `u64`; the lifetime is kept.
        unsafe { slice::from_raw_parts(values.as_ptr().cast(), values.len()) }
    }

    pub(crate) fn words_mut<'a>(&self, values: &'a mut [F]) -> &'a mut [u64] {
        // SAFETY: as in `words`; the borrow stays unique, and any `u64` is a valid `F`.
        unsafe { slice::from_raw_parts_mut(values.as_mut_ptr().cast(), values.len()) }
    }

    pub(crate) fn elements<'a>(&self, words: &'a [u64]) -> &'a [F] {
        // SAFETY: as in `words`, and any `u64` is a valid `F`.
        unsafe { slice::from_raw_parts(words.as_ptr().cast(), words.len()) }
    }

    pub(crate) fn word_vec(&self, values: Vec<F>) -> Vec<u64> {
        let mut values = ManuallyDrop::new(values);
        // SAFETY: equal size and alignment give an equal allocation, which changes owner here.
        unsafe { Vec::from_raw_parts(values.as_mut_ptr().cast(), values.len(), values.capacity()) }
    }

    pub(crate) fn element_vec(&self, words: Vec<u64>) -> Vec<F> {
        let mut words = ManuallyDrop::new(words);
        // SAFETY: as in `word_vec`, and any `u64` is a valid `F`.
        unsafe { Vec::from_raw_parts(words.as_mut_ptr().cast(), words.len(), words.capacity()) }
    }

    pub(crate) fn view<'a>(&self, m: MatRef<'a, F>) -> MatRef<'a, u64> {
        let (row_stride, col_stride) = m.strides();
        MatRef::strided(self.words(m.data()), m.rows(), m.cols(), row_stride, col_stride)
    }

    pub(crate) fn view_mut<'a>(&self, m: MatMut<'a, F>) -> MatMut<'a, u64> {
        let (rows, cols, stride) = (m.rows(), m.cols(), m.row_stride());
        MatMut::strided(self.words_mut(m.into_data()), rows, cols, stride)
    }
}

fn lane<const I: usize>() -> Native<Lane<I>> {
    const { assert!(I < LANE_MODULI.len()) };
    Native::get().expect("every lane is native")
}

/// The residues of lane elements.
pub fn residues<const I: usize>(values: &[Lane<I>]) -> &[u64] {
    lane().words(values)
}

/// The residues of lane elements, to be overwritten with values below the modulus.
pub fn residues_mut<const I: usize>(values: &mut [Lane<I>]) -> &mut [u64] {
    lane().words_mut(values)
}
