//! Exact secrecy checks.
//!
//! [`audit`] works on a scheme's own matrices. It treats each product of blocks that a server forms
//! as a free symbol, so a verdict of secrecy holds for any data and any map. The opposite verdict
//! says that the proof fails, which need not mean that every input leaks.

mod coalitions;
mod masks;
mod master;
mod seeds;
mod span;
mod verdicts;

pub use verdicts::{Audit, audit, audit_with};
