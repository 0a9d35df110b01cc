//! The only list of primes. Stored shares depend on their order.

use crossalign_error::named;

/// The prime of each wide lane. A job on n lanes uses the first n.
pub const WIDE_PRIMES: [u64; 4] =
    [(1 << 51) - 129, (1 << 51) - 139, (1 << 51) - 165, (1 << 51) - 231];

/// The same for narrow lanes: the largest primes below 2¹⁴, from the top down.
pub const NARROW_PRIMES: [u64; 64] = {
    let (mut primes, mut found, mut candidate) = ([0; 64], 0, 1 << 14);
    while found < primes.len() {
        candidate -= 1;
        let mut divisor = 2;
        while candidate % divisor != 0 && divisor * divisor < candidate {
            divisor += 1;
        }
        if candidate % divisor != 0 {
            primes[found] = candidate;
            found += 1;
        }
    }
    primes
};

/// The size of the primes that a job computes modulo.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LaneWidth {
    /// 14-bit primes in 16-bit words. A job takes only as many as its numbers need.
    #[default]
    Narrow,
    /// 51-bit primes in 64-bit words, which servers of the first release know too.
    Wide,
}

named!(LaneWidth, "a width of lanes", Narrow => "narrow", Wide => "wide");

impl LaneWidth {
    /// The bits in each prime.
    pub fn bits(self) -> u32 {
        self.primes()[0].ilog2() + 1
    }

    /// The bytes in each word.
    pub fn bytes(self) -> usize {
        self.bits().next_power_of_two() as usize / 8
    }

    /// The prime of each lane.
    #[doc(hidden)]
    pub fn primes(self) -> &'static [u64] {
        match self {
            Self::Narrow => &NARROW_PRIMES,
            Self::Wide => &WIDE_PRIMES,
        }
    }
}
