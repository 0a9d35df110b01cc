//! Fields other than the lanes, to show that nothing depends on those.

#![allow(unexpected_cfgs, reason = "the derive asks for a feature of its own crate")]

use ark_ff::{Fp, MontBackend, MontConfig};

macro_rules! fields {
    ($($(#[$doc:meta])* $name:ident, $config:ident: $limbs:literal, $modulus:tt, $generator:tt;)*) => {$(
        #[doc(hidden)]
        #[derive(MontConfig)]
        #[modulus = $modulus]
        #[generator = $generator]
        pub struct $config;

        $(#[$doc])*
        pub type $name = Fp<MontBackend<$config, $limbs>, $limbs>;
    )*};
}

fields! {
    /// Small enough to go through every value of every mask.
    F5, F5Config: 1, "5", "2";
    /// Small enough to go through every set of servers.
    F11, F11Config: 1, "11", "2";
    /// The smallest field that the suite's cases fit in.
    F101, F101Config: 1, "101", "2";
    /// The largest Fermat prime.
    F65537, F65537Config: 1, "65537", "3";
    /// The prime of the first wide lane, in Montgomery form.
    F51, F51Config: 1, "2251799813685119", "11";
    /// 2⁶⁴ − 2³² + 1.
    Goldilocks, GoldilocksConfig: 1, "18446744069414584321", "7";
    /// The 254-bit scalar field of the curve BN254.
    Bn254, Bn254Config: 4,
        "21888242871839275222246405745257275088548364400416034343698204186575808495617", "5";
}
