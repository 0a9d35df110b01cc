//! Fuzzes [`crossalign_fuzz::schemes::run`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| crossalign_fuzz::schemes::run(data));
