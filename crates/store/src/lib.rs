//! What a server keeps, checked as it is read.

mod checked;
mod checksums;

pub use checked::CheckedWords;
pub use checksums::Checksums;
