//! Fuzzes [`crossalign_fuzz::kernels::compare`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| crossalign_fuzz::kernels::compare(data));
