//! Any [`Field`] as a field that `ark-poly` takes.
//!
//! Polynomials need only the four operations. `ark_ff::Field` asks for much more, such as the prime
//! as a constant, which a lane cannot give. All of that is [`unavailable`], so code that comes to use
//! it does not build.

use std::cmp::Ordering;
use std::fmt;
use std::iter::{Empty, Product, Sum};
use std::marker::PhantomData;
use std::ops::{Add, AddAssign, Div, DivAssign, Mul, MulAssign, Neg, Sub, SubAssign};

use ark_ff::{
    AdditiveGroup, BigInt, Fp64, LegendreSymbol, MontBackend, MontConfig, One, SqrtPrecomputation,
    Zero,
};
use ark_serialize::{
    CanonicalDeserialize, CanonicalDeserializeWithFlags, CanonicalSerialize,
    CanonicalSerializeWithFlags, Compress, Flags, Read, SerializationError, Valid, Validate, Write,
};
use ark_std::rand::Rng;
use ark_std::rand::distributions::{Distribution, Standard};
use crossalign_field::Field;
use zeroize::DefaultIsZeroes;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Coefficient<F>(pub(super) F);

/// Stops the build of any program that could call it.
#[expect(clippy::extra_unused_type_parameters, reason = "it defers the check until F is known")]
const fn unavailable<F, T>() -> T {
    const { panic!("a coefficient has the arithmetic of its field, and nothing else") }
}

macro_rules! operators {
    ($($trait:ident $method:ident, $assign_trait:ident $assign:ident;)*) => {$(
        operators!($trait $method, $assign_trait $assign, Self);
        operators!($trait $method, $assign_trait $assign, &Self);
        operators!($trait $method, $assign_trait $assign, &mut Self);
    )*};
    ($trait:ident $method:ident, $assign_trait:ident $assign:ident, $other:ty) => {
        impl<F: Field> $trait<$other> for Coefficient<F> {
            type Output = Self;

            #[inline]
            fn $method(self, other: $other) -> Self {
                Self(self.0.$method(other.0))
            }
        }

        impl<F: Field> $assign_trait<$other> for Coefficient<F> {
            #[inline]
            fn $assign(&mut self, other: $other) {
                *self = self.$method(other);
            }
        }
    };
}

operators! {
    Add add, AddAssign add_assign;
    Sub sub, SubAssign sub_assign;
    Mul mul, MulAssign mul_assign;
    Div div, DivAssign div_assign;
}

impl<F: Field> Neg for Coefficient<F> {
    type Output = Self;

    fn neg(self) -> Self {
        Self(-self.0)
    }
}

impl<F: Field> Zero for Coefficient<F> {
    fn zero() -> Self {
        Self(F::ZERO)
    }

    fn is_zero(&self) -> bool {
        self.0.is_zero()
    }
}

impl<F: Field> One for Coefficient<F> {
    fn one() -> Self {
        Self(F::ONE)
    }
}

impl<F: Field> DefaultIsZeroes for Coefficient<F> {}

impl<F: Field> AdditiveGroup for Coefficient<F> {
    type Scalar = Self;
    const ZERO: Self = Self(F::ZERO);
}

/// Methods that are [`unavailable`].
macro_rules! lacking {
    ($(fn $name:ident $(<$($generic:ident: $bound:path),*>)? ($($inputs:tt)*) -> $output:ty;)*) => {$(
        fn $name $(<$($generic: $bound),*>)? ($($inputs)*) -> $output {
            unavailable::<F, _>()
        }
    )*};
}

impl<F: Field> ark_ff::Field for Coefficient<F> {
    type BasePrimeField = Fp64<MontBackend<UnknownPrime<F>, 1>>;
    const ONE: Self = Self(F::ONE);
    const NEG_ONE: Self = unavailable::<F, _>();
    const SQRT_PRECOMP: Option<SqrtPrecomputation<Self>> = unavailable::<F, _>();

    fn inverse(&self) -> Option<Self> {
        // Every division inverts its divisor's leading coefficient, which is mostly one.
        if self.0 == F::ONE { Some(*self) } else { self.0.inverse().map(Self) }
    }

    fn to_base_prime_field_elements(&self) -> impl Iterator<Item = Self::BasePrimeField> {
        unavailable::<F, Empty<_>>()
    }

    fn from_base_prime_field_elems(
        _: impl IntoIterator<Item = Self::BasePrimeField>,
    ) -> Option<Self> {
        unavailable::<F, _>()
    }

    lacking! {
        fn square(&self) -> Self;
        fn square_in_place(&mut self) -> &mut Self;
        fn inverse_in_place(&mut self) -> Option<&mut Self>;
        fn extension_degree() -> u64;
        fn from_base_prime_field(_: Self::BasePrimeField) -> Self;
        fn mul_by_base_prime_field(&self, _: &Self::BasePrimeField) -> Self;
        fn from_random_bytes_with_flags<G: Flags>(_: &[u8]) -> Option<(Self, G)>;
        fn legendre(&self) -> LegendreSymbol;
        fn frobenius_map_in_place(&mut self, _: usize) -> ();
    }
}

pub(super) struct UnknownPrime<F>(PhantomData<F>);

impl<F: Field> MontConfig<1> for UnknownPrime<F> {
    const MODULUS: BigInt<1> = unavailable::<F, _>();
    const GENERATOR: Fp64<MontBackend<Self, 1>> = unavailable::<F, _>();
    const TWO_ADIC_ROOT_OF_UNITY: Fp64<MontBackend<Self, 1>> = unavailable::<F, _>();
}

/// Traits all of whose methods are [`unavailable`].
macro_rules! lacking_traits {
    ($($trait:ty { $($methods:tt)* })*) => {$(
        impl<F: Field> $trait for Coefficient<F> {
            lacking!($($methods)*);
        }
    )*};
}

type Serialized<T> = Result<T, SerializationError>;

lacking_traits! {
    From<bool> { fn from(_: bool) -> Self; }
    From<u8> { fn from(_: u8) -> Self; }
    From<u16> { fn from(_: u16) -> Self; }
    From<u32> { fn from(_: u32) -> Self; }
    From<u64> { fn from(_: u64) -> Self; }
    From<u128> { fn from(_: u128) -> Self; }
    From<i8> { fn from(_: i8) -> Self; }
    From<i16> { fn from(_: i16) -> Self; }
    From<i32> { fn from(_: i32) -> Self; }
    From<i64> { fn from(_: i64) -> Self; }
    From<i128> { fn from(_: i128) -> Self; }
    Sum { fn sum<I: Iterator<Item = Self>>(_: I) -> Self; }
    Product { fn product<I: Iterator<Item = Self>>(_: I) -> Self; }
    Ord { fn cmp(&self, _: &Self) -> Ordering; }
    fmt::Display { fn fmt(&self, _: &mut fmt::Formatter) -> fmt::Result; }
    Valid { fn check(&self) -> Serialized<()>; }
    CanonicalSerialize {
        fn serialize_with_mode<W: Write>(&self, _: W, _: Compress) -> Serialized<()>;
        fn serialized_size(&self, _: Compress) -> usize;
    }
    CanonicalSerializeWithFlags {
        fn serialize_with_flags<W: Write, G: Flags>(&self, _: W, _: G) -> Serialized<()>;
        fn serialized_size_with_flags<G: Flags>(&self) -> usize;
    }
    CanonicalDeserialize {
        fn deserialize_with_mode<R: Read>(_: R, _: Compress, _: Validate) -> Serialized<Self>;
    }
    CanonicalDeserializeWithFlags {
        fn deserialize_with_flags<R: Read, G: Flags>(_: R) -> Serialized<(Self, G)>;
    }
}

impl<F: Field> PartialOrd for Coefficient<F> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<'a, F: Field> Sum<&'a Self> for Coefficient<F> {
    lacking!(
        fn sum<I: Iterator<Item = &'a Self>>(_: I) -> Self;
    );
}

impl<'a, F: Field> Product<&'a Self> for Coefficient<F> {
    lacking!(
        fn product<I: Iterator<Item = &'a Self>>(_: I) -> Self;
    );
}

impl<F: Field> Distribution<Coefficient<F>> for Standard {
    fn sample<R: Rng + ?Sized>(&self, _: &mut R) -> Coefficient<F> {
        unavailable::<F, _>()
    }
}
