//! Fuzzes [`crossalign_fuzz::files::xlsx`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| crossalign_fuzz::files::xlsx(data));
