//! Fuzzes [`crossalign_fuzz::files::parquet`].
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| crossalign_fuzz::files::parquet(data));
