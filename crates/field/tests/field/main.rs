//! Scalar arithmetic, bulk arithmetic, sampling and linear algebra, on each kind of field.
#![allow(unexpected_cfgs, reason = "the MontConfig derive asks this crate for an `asm` feature")]

/// Makes a test of each named generic function for each kind of field.
macro_rules! on_every_field {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            #[test]
            fn lane() { super::$test::<crossalign_field::Lane<0>>() }
            #[test]
            fn tiny() { super::$test::<crate::F5>() }
            #[test]
            fn goldilocks() { super::$test::<crate::Goldilocks>() }
            #[test]
            fn wide() { super::$test::<crate::Bn254>() }
        }
    )+};
}

/// Defines a field in Montgomery form.
macro_rules! montgomery {
    ($name:ident, $config:ident, $limbs:literal, $modulus:tt, $generator:tt) => {
        #[derive(ark_ff::MontConfig)]
        #[modulus = $modulus]
        #[generator = $generator]
        struct $config;
        type $name = ark_ff::Fp<ark_ff::MontBackend<$config, $limbs>, $limbs>;
    };
}

mod bulk;
mod lanes;
mod matrix;
mod sampler;

use crossalign_field::{Field, Matrix, Position, Seed, Uniform};

montgomery!(F5, F5Config, 1, "5", "2");
montgomery!(Goldilocks, GoldilocksConfig, 1, "18446744069414584321", "7");
montgomery!(
    Bn254,
    Bn254Config,
    4,
    "21888242871839275222246405745257275088548364400416034343698204186575808495617",
    "5"
);

fn seed() -> Seed {
    Seed::restore(std::array::from_fn(|i| i as u8))
}

fn draw<F: Field>(at: Position, len: usize) -> Vec<F> {
    let mut values = vec![F::ONE; len];
    seed().fill(at, &mut values);
    values
}

fn random<F: Field>(block: usize, len: usize) -> Vec<F> {
    draw(Position { purpose: 0, block, offset: 0 }, len)
}

fn random_matrix<F: Field>(block: usize, rows: usize, cols: usize) -> Matrix<F> {
    Matrix::from_vec(rows, cols, random(block, rows * cols))
}
