//! Fuzzes [`crossalign_fuzz::files::text`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| crossalign_fuzz::files::text(data));
