//! Fuzzes [`crossalign_fuzz::settings::files`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| crossalign_fuzz::settings::files(data));
