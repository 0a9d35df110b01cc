//! The only list of primes. Stored shares depend on their order.

/// The prime of each wide lane. A job on n lanes uses the first n.
pub const WIDE_PRIMES: [u64; 4] =
    [(1 << 51) - 129, (1 << 51) - 139, (1 << 51) - 165, (1 << 51) - 231];
