//! Fuzzes [`crossalign_fuzz::server::store`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| crossalign_fuzz::server::store(data));
