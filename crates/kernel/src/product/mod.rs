//! What products of any word have in common: blocking for the caches, Strassen's method and threads.

pub(crate) mod block;
pub(crate) mod operands;
pub(crate) mod packed;
pub(crate) mod parallel;
pub(crate) mod scratch;
pub(crate) mod strassen;
pub(crate) mod tuning;
