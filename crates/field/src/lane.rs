//! The four 51-bit prime fields, held as canonical residues so that the kernel can read them as is.

use std::marker::PhantomData;

use ark_ff::{BigInt, Fp, Fp64, FpConfig, SqrtPrecomputation};

const BITS: u32 = 51;
const GAPS: [u64; 4] = [129, 139, 165, 231];
const GENERATORS: [u64; 4] = [11, 6, 2, 3];

/// The modulus of each lane.
pub const LANE_MODULI: [u64; 4] = [modulus(0), modulus(1), modulus(2), modulus(3)];

/// The field of lane `I`, for `I` below 4. Lane 0, modulo 2⁵¹ − 129, is the default field.
pub type Lane<const I: usize> = Fp64<Canonical<I>>;

/// The arithmetic of [`Lane`].
pub struct Canonical<const I: usize>;

const fn modulus(lane: usize) -> u64 {
    (1 << BITS) - GAPS[lane]
}

impl<const I: usize> Canonical<I> {
    const P: u64 = modulus(I);
    const TRACE: u64 = (Self::P - 1) >> (Self::P - 1).trailing_zeros();

    const fn element(residue: u64) -> Lane<I> {
        Fp(BigInt([residue]), PhantomData)
    }

    /// For `x` below twice the modulus.
    const fn reduce(x: u64) -> u64 {
        if x >= Self::P { x - Self::P } else { x }
    }

    /// Folds twice, using 2⁵¹ ≡ gap.
    const fn mul(a: u64, b: u64) -> u64 {
        let low = (1 << BITS) - 1;
        let wide = a as u128 * b as u128;
        let folded = (wide >> BITS) as u64 * GAPS[I] + (wide as u64 & low);
        Self::reduce((folded >> BITS) * GAPS[I] + (folded & low))
    }

    const fn pow(mut base: u64, mut exponent: u64) -> u64 {
        let mut power = 1;
        while exponent > 0 {
            if exponent & 1 == 1 {
                power = Self::mul(power, base);
            }
            base = Self::mul(base, base);
            exponent >>= 1;
        }
        power
    }
}

impl<const I: usize> FpConfig<1> for Canonical<I> {
    const MODULUS: BigInt<1> = BigInt([Self::P]);
    const GENERATOR: Lane<I> = Self::element(GENERATORS[I]);
    const ZERO: Lane<I> = Self::element(0);
    const ONE: Lane<I> = Self::element(1);
    const NEG_ONE: Lane<I> = Self::element(Self::P - 1);
    const TWO_ADICITY: u32 = (Self::P - 1).trailing_zeros();
    const TWO_ADIC_ROOT_OF_UNITY: Lane<I> = Self::element(Self::pow(GENERATORS[I], Self::TRACE));
    const SQRT_PRECOMP: Option<SqrtPrecomputation<Lane<I>>> =
        Some(SqrtPrecomputation::TonelliShanks {
            two_adicity: Self::TWO_ADICITY,
            quadratic_nonresidue_to_trace: Self::TWO_ADIC_ROOT_OF_UNITY,
            trace_of_modulus_minus_one_div_two: &[Self::TRACE / 2],
        });

    fn add_assign(a: &mut Lane<I>, b: &Lane<I>) {
        a.0.0[0] = Self::reduce(a.0.0[0] + b.0.0[0]);
    }

    fn sub_assign(a: &mut Lane<I>, b: &Lane<I>) {
        a.0.0[0] = Self::reduce(a.0.0[0] + Self::P - b.0.0[0]);
    }

    fn double_in_place(a: &mut Lane<I>) {
        a.0.0[0] = Self::reduce(2 * a.0.0[0]);
    }

    fn neg_in_place(a: &mut Lane<I>) {
        a.0.0[0] = Self::reduce(Self::P - a.0.0[0]);
    }

    fn mul_assign(a: &mut Lane<I>, b: &Lane<I>) {
        a.0.0[0] = Self::mul(a.0.0[0], b.0.0[0]);
    }

    fn sum_of_products<const T: usize>(a: &[Lane<I>; T], b: &[Lane<I>; T]) -> Lane<I> {
        a.iter().zip(b).map(|(x, y)| *x * y).sum()
    }

    fn square_in_place(a: &mut Lane<I>) {
        a.0.0[0] = Self::mul(a.0.0[0], a.0.0[0]);
    }

    fn inverse(a: &Lane<I>) -> Option<Lane<I>> {
        (a.0.0[0] != 0).then(|| Self::element(Self::pow(a.0.0[0], Self::P - 2)))
    }

    fn from_bigint(value: BigInt<1>) -> Option<Lane<I>> {
        (value.0[0] < Self::P).then(|| Self::element(value.0[0]))
    }

    fn into_bigint(element: Lane<I>) -> BigInt<1> {
        element.0
    }
}
