//! Fuzzes [`crossalign_fuzz::settings::expression`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| crossalign_fuzz::settings::expression(data));
