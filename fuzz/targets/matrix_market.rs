//! Fuzzes [`crossalign_fuzz::files::matrix_market`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| crossalign_fuzz::files::matrix_market(data));
