//! One field type for every machine-sized prime, so that a code is compiled once for all lanes.

use std::cell::Cell;
use std::fmt;
use std::iter::{Product, Sum};
use std::ops::{Add, AddAssign, Div, Mul, MulAssign, Neg, Sub, SubAssign};

use crossalign_kernel::{Backend, Kernel, MatMut, MatRef, Word};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout, transmute_mut, transmute_ref};

use crate::Field;

thread_local! {
    /// Zero outside [`modulo`].
    static PRIME: Cell<u64> = const { Cell::new(0) };
}

/// Runs `work` with this thread's residues taken modulo `prime`.
pub(crate) fn modulo<T>(prime: u64, work: impl FnOnce() -> T) -> T {
    struct Restore(u64);

    impl Drop for Restore {
        fn drop(&mut self) {
            PRIME.set(self.0);
        }
    }

    let _outer = Restore(PRIME.replace(prime));
    work()
}

#[inline]
fn prime() -> u64 {
    let prime = PRIME.get();
    assert!(prime != 0, "a code's arithmetic must stay on the thread that called the code");
    prime
}

pub(crate) fn kernel<W: Word>(prime: W) -> Kernel<W> {
    // Front ends report a bad CROSSALIGN_KERNEL themselves, before any arithmetic.
    let backend = Backend::selected().unwrap_or_else(|_| Backend::best());
    Kernel::new(prime, backend).expect("the primes of lanes fit the kernel")
}

/// An integer modulo the prime of the lane that this thread has [entered](crate::Lane::enter).
/// Arithmetic outside a lane panics.
#[derive(
    Clone, Copy, Default, PartialEq, Eq, Hash, FromBytes, IntoBytes, Immutable, KnownLayout,
)]
#[repr(transparent)]
pub struct Residue(pub(crate) u64);

fn words(matrix: MatRef<'_, Residue>) -> MatRef<'_, u64> {
    let (down, across) = matrix.strides();
    MatRef::strided(transmute_ref!(matrix.data()), matrix.rows(), matrix.cols(), down, across)
}

impl Field for Residue {
    const ZERO: Self = Self(0);
    const ONE: Self = Self(1);

    fn size() -> u64 {
        prime()
    }

    fn inverse(&self) -> Option<Self> {
        (!self.is_zero()).then(|| self.pow(prime() - 2))
    }

    fn mul_add(c: MatMut<Self>, a: MatRef<Self>, b: MatRef<Self>) {
        let (kernel, rows, cols, stride) = (kernel(prime()), c.rows(), c.cols(), c.row_stride());
        let c = MatMut::strided(transmute_mut!(c.into_data()), rows, cols, stride);
        // While it waits for the pool, this thread may take up work of another lane.
        modulo(0, || kernel.mul_add(c, words(a), words(b)));
    }

    fn add_scaled(sum: &mut [Self], factor: Self, x: &[Self]) {
        kernel(prime()).add_scaled(transmute_mut!(sum), factor.0, transmute_ref!(x));
    }
}

/// For `x` below twice the prime.
#[inline]
fn reduced(x: u64) -> u64 {
    x.min(x.wrapping_sub(prime()))
}

#[inline]
fn remainder(x: u128) -> u64 {
    // A short division is several times as fast.
    u64::try_from(x).map_or_else(|_| (x % u128::from(prime())) as u64, |x| x % prime())
}

macro_rules! operators {
    ($($trait:ident $method:ident, $assign_trait:ident $assign:ident: |$x:ident, $y:ident| $body:expr;)*) => {$(
        impl $trait for Residue {
            type Output = Self;

            #[inline]
            fn $method(self, other: Self) -> Self {
                let ($x, $y) = (self.0, other.0);
                Self($body)
            }
        }

        impl $trait<&Self> for Residue {
            type Output = Self;

            #[inline]
            fn $method(self, other: &Self) -> Self {
                self.$method(*other)
            }
        }

        impl $assign_trait for Residue {
            #[inline]
            fn $assign(&mut self, other: Self) {
                *self = self.$method(other);
            }
        }
    )*};
}

operators! {
    Add add, AddAssign add_assign: |x, y| reduced(x + y);
    Sub sub, SubAssign sub_assign: |x, y| reduced(x + prime() - y);
    Mul mul, MulAssign mul_assign: |x, y| remainder(u128::from(x) * u128::from(y));
}

impl Neg for Residue {
    type Output = Self;

    fn neg(self) -> Self {
        Self::ZERO - self
    }
}

impl Div for Residue {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        self.mul(other.inverse().expect("the divisor is not zero"))
    }
}

impl Sum for Residue {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::ZERO, Add::add)
    }
}

impl Product for Residue {
    fn product<I: Iterator<Item = Self>>(factors: I) -> Self {
        factors.fold(Self::ONE, Mul::mul)
    }
}

macro_rules! from_integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Residue {
            fn from(integer: $integer) -> Self {
                Self(i128::from(integer).rem_euclid(prime().into()) as u64)
            }
        }
    )*};
}

from_integers!(bool, i32, i64, u64);

impl fmt::Debug for Residue {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
