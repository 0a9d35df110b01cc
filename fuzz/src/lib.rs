//! What each fuzz target does with its bytes. A panic is a finding.

#![allow(clippy::missing_panics_doc, reason = "a panic is how every target fails")]

pub mod files;
pub mod kernels;
mod sample;
pub mod schemes;
pub mod server;
pub mod settings;

/// What a target runs.
pub type Target = fn(&[u8]);

/// Every target, by name.
pub const TARGETS: [(&str, Target); 12] = [
    ("text", files::text),
    ("npy", files::npy),
    ("archives", files::archives),
    ("matrix_market", files::matrix_market),
    ("xlsx", files::xlsx),
    ("parquet", files::parquet),
    ("expression", settings::expression),
    ("settings", settings::files),
    ("wire", server::wire),
    ("store", server::store),
    ("schemes", schemes::run),
    ("kernels", kernels::compare),
];
