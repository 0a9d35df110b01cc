//! Arithmetic on 64-bit words, modulo a prime below 2^51.

mod combine;
mod dots;
mod entrywise;
mod isa;
mod methods;
mod modulus;
mod pack;
mod paired_rows;
mod rows;
#[cfg(test)]
mod tests;

use isa::Lanes;
use isa::portable::Portable;
#[cfg(target_arch = "x86_64")]
use isa::{avx2::Avx2, ifma::Ifma};
use modulus::Modulus;

#[cfg(target_arch = "x86_64")]
use crate::Backend;
use crate::product::operands::{Input, Output};
use crate::product::tuning::Tuning;
use crate::{Kernel, MatRef, Word};

/// Evaluates `$body` with `$isa` bound to the kernel's instruction set, and compiled for it.
macro_rules! dispatch {
    ($kernel:expr, |$isa:ident| $body:expr) => {
        match $kernel.backend() {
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
            Backend::Avx512Vnni | Backend::Avx512 | Backend::Avx2 => {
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

impl Word for u64 {
    type Modulus = Modulus;
    const WORK_PER_THREAD: usize = Tuning::MEASURED.work_per_thread;

    fn as_modulus(self) -> Option<Modulus> {
        Modulus::new(self)
    }

    fn multiply(kernel: &Kernel<Self>, c: &mut Output<Self>, a: MatRef<Self>, b: Input<Self>) {
        dispatch!(kernel, |isa| methods::multiply(isa, c, a, b, kernel.tuning));
    }

    fn combine(kernel: &Kernel, by: MatRef<u64>, inputs: &[&[u64]], outputs: &mut [&mut [u64]]) {
        dispatch!(kernel, |isa| combine::combine(isa, by, inputs, outputs, kernel.tuning));
    }

    fn add(kernel: &Kernel<Self>, sum: &mut [Self], x: &[Self]) {
        dispatch!(kernel, |isa| entrywise::add(isa, sum, x));
    }

    fn add_scaled(kernel: &Kernel, sum: &mut [u64], factor: u64, x: &[u64]) {
        dispatch!(kernel, |isa| entrywise::add_scaled(isa, sum, factor, x));
    }

    fn mul_entries(kernel: &Kernel, product: &mut [u64], x: &[u64]) {
        dispatch!(kernel, |isa| entrywise::mul(isa, product, x));
    }

    fn dot(kernel: &Kernel, x: &[u64], y: &[u64]) -> u64 {
        dispatch!(kernel, |isa| entrywise::dot(isa, x, y))
    }

    fn all_reduced(kernel: &Kernel, words: &[u64]) -> bool {
        dispatch!(kernel, |isa| entrywise::all_reduced(isa.modulus().value, words))
    }

    fn truncate(kernel: &Kernel, words: &mut [u64]) -> bool {
        dispatch!(kernel, |isa| entrywise::truncate(isa.modulus().value, words))
    }
}
