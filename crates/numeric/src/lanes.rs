//! How many lanes a range takes.

use crossalign_field::LaneWidth;
use num_bigint::BigUint;

use crate::{NumericError, Options};

/// The first so many primes of one width.
#[derive(Clone, Copy)]
pub(crate) struct Lanes {
    pub width: LaneWidth,
    pub count: usize,
}

impl Lanes {
    fn each(width: LaneWidth) -> impl Iterator<Item = (Self, BigUint)> {
        (1..).zip(width.primes()).scan(BigUint::from(1_u8), move |product, (count, prime)| {
            *product *= *prime;
            Some((Self { width, count }, product.clone()))
        })
    }

    pub fn all(width: LaneWidth) -> Self {
        Self { width, count: width.primes().len() }
    }

    /// The fewest that tell apart all integers up to `largest` in size.
    pub fn holding(width: LaneWidth, largest: &BigUint) -> Result<Self, NumericError> {
        let fewest = Self::each(width).find(|(_, product)| largest * 2_u8 < *product);
        fewest.map(|(lanes, _)| lanes).ok_or_else(|| Self::too_few(width, largest.bits()))
    }

    fn too_few(width: LaneWidth, bits: u64) -> NumericError {
        NumericError::TooManyBits { needed: bits + 1, available: Self::all(width).room() as u64 }
    }

    /// The fewest with so much [room](Self::room), or else all.
    pub fn with_room(width: LaneWidth, bits: usize) -> Self {
        let fewest = Self::each(width).find(|(_, product)| room(width, product) >= bits);
        fewest.map_or(Self::all(width), |(lanes, _)| lanes)
    }

    /// They hold any integer whose size is below 1 − 2⁻⁴⁰ times two to this power.
    pub fn room(self) -> usize {
        room(self.width, &self.primes().iter().copied().product())
    }

    pub fn primes(self) -> &'static [u64] {
        &self.width.primes()[..self.count]
    }

    /// These lanes, or the number that the caller has fixed so that it says nothing of the data.
    pub fn or_fixed(self, options: Options) -> Result<Self, NumericError> {
        let Some(given) = options.range_bits else { return Ok(self) };
        if given > Self::all(self.width).room() {
            return Err(NumericError::RangeTooWide { given, most: Self::all(self.width).room() });
        }
        let fixed = Self::holding(self.width, &((BigUint::from(1_u8) << given) - 1_u8))?;
        let needed = self.room();
        (self.count <= fixed.count)
            .then_some(fixed)
            .ok_or(NumericError::PastRange { given, needed })
    }
}

fn room(width: LaneWidth, product: &BigUint) -> usize {
    // Wide primes multiply to within 2⁻⁴¹ of a power of two, and narrow ones fall well short of it.
    product.bits() as usize - if width == LaneWidth::Wide { 1 } else { 2 }
}
