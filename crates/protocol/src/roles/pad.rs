//! The whole numbers behind an opening: pads as residues, and padded residues as whole numbers.
//!
//! Numbers are digits of 32 bits, lowest first. Programs run on primes below 2¹⁶, so a sum of
//! digits times residues fits a word, and is reduced once.

use std::ops::Range;

use crossalign_codec::Opening;
use crossalign_field::{Field, Lane, Prg, wipe};

use crate::{LaneCode, Protocol};

/// The most digits in any number: 64 lanes of 16 bits.
const DIGITS: usize = 32;

/// A prime, and the residue of each digit's place.
struct Modulus {
    prime: u64,
    places: [u64; DIGITS],
}

impl Modulus {
    fn of<L: Lane>(code: &LaneCode<L>) -> Self {
        let (prime, mut place) = (code.lane.enter(L::Element::size), 1);
        assert!(prime < 1 << 16, "steps run on narrow lanes");
        let next = |_| {
            let own = place;
            place = (place << 32) % prime;
            own
        };
        Self { prime, places: std::array::from_fn(next) }
    }

    fn residue(&self, digits: &[u32]) -> u64 {
        let terms = digits.iter().zip(&self.places).map(|(&digit, place)| u64::from(digit) * place);
        terms.sum::<u64>() % self.prime
    }

    fn power(&self, base: u64, exponent: u64) -> u64 {
        (0..u64::BITS - exponent.leading_zeros()).rev().fold(1, |power, bit| {
            power * power * if exponent >> bit & 1 == 1 { base } else { 1 } % self.prime
        })
    }
}

/// Drops the low `bits`, and gives the digits that are left.
fn shift_down(digits: &mut [u32], bits: u32) -> &[u32] {
    let (whole, part) = ((bits as usize / 32).min(digits.len()), bits % 32);
    for at in whole..digits.len() {
        let above = digits.get(at + 1).copied().unwrap_or(0);
        digits[at] = ((u64::from(above) << 32 | u64::from(digits[at])) >> part) as u32;
    }
    &digits[whole..]
}

/// The pads of one step.
pub(super) struct Pads {
    opening: Opening,
    /// The step's own lanes.
    lanes: Vec<Modulus>,
    /// Those of its result's shares.
    kept: Vec<Modulus>,
}

impl Pads {
    pub(super) fn new<L: Lane>(protocol: &Protocol<L>, step: usize) -> Self {
        let own = &protocol.steps()[step];
        let (lanes, kept) = own.pad_codes.split_at(protocol.schedule.steps[step].lanes);
        let [lanes, kept] = [lanes, kept].map(|codes| codes.iter().map(Modulus::of).collect());
        Self { opening: own.opening, lanes, kept }
    }

    /// The pads at these positions in each of the step's lanes, and then their high bits in each
    /// lane that is kept.
    pub(super) fn draw<L: Lane>(
        &self,
        generator: &dyn Prg<L>,
        range: Range<usize>,
    ) -> Vec<L::Word> {
        let (Opening { pad, drop }, len) = (self.opening, range.len());
        let each = pad.div_ceil(32).max(1) as usize;
        let mut digits = vec![0; len * each];
        generator.fill_bits(range.start * each, &mut digits);
        let mut planes = vec![L::Word::default(); (self.lanes.len() + self.kept.len()) * len];
        for (at, digits) in digits.chunks_mut(each).enumerate() {
            digits[each - 1] &= ((1_u64 << (pad + 32 - 32 * each as u32)) - 1) as u32;
            for (plane, modulus) in self.lanes.iter().enumerate() {
                planes[plane * len + at] = L::from_integer(modulus.residue(digits));
            }
            let high = shift_down(digits, drop);
            for (plane, modulus) in (self.lanes.len()..).zip(&self.kept) {
                planes[plane * len + at] = L::from_integer(modulus.residue(high));
            }
        }
        wipe(&mut digits);
        planes
    }
}

/// Joins the lanes of padded values, and gives their high bits in the lanes that are kept.
///
/// A value may be negative, so two to the bits of a pad is added before, and taken off after.
pub(super) struct Joiner {
    pads: Pads,
    /// For each lane, the weight of each earlier mixed-radix digit in its own, and last that of its
    /// residue.
    weights: Vec<Vec<u64>>,
    /// What is added in each lane, and in each that is kept.
    offsets: [Vec<u64>; 2],
    /// No sum of a value, the offset and every dealer's pad has more bits.
    most_bits: u32,
}

impl Joiner {
    pub(super) fn new(pads: Pads, dealers: usize) -> Self {
        let of_lane = |(lane, modulus): (usize, &Modulus)| {
            let (prime, mut places) = (modulus.prime, vec![1]);
            for earlier in &pads.lanes[..lane] {
                places.push(places[places.len() - 1] * earlier.prime % prime);
            }
            let inverse = modulus.power(places[lane], prime - 2);
            let earlier = places[..lane].iter().map(|place| (prime - place) * inverse % prime);
            earlier.chain([inverse]).collect()
        };
        let Opening { pad, drop } = pads.opening;
        let offsets = [
            pads.lanes.iter().map(|it| it.power(2, pad.into())).collect(),
            pads.kept.iter().map(|it| it.prime - it.power(2, (pad - drop).into())).collect(),
        ];
        let weights = pads.lanes.iter().enumerate().map(of_lane).collect();
        Self { pads, weights, offsets, most_bits: pad + (dealers + 2).next_power_of_two().ilog2() }
    }

    pub(super) fn kept(&self) -> usize {
        self.pads.kept.len()
    }

    /// Takes one entry's residue in each lane, and gives `keep` the result in each lane that is kept.
    /// Says whether it could be a padded value.
    pub(super) fn join(
        &self,
        residue: impl Fn(usize) -> u64,
        mut keep: impl FnMut(usize, u64),
    ) -> bool {
        let Pads { opening, lanes, kept } = &self.pads;
        let mut mixed = [0; 2 * DIGITS];
        for (lane, (modulus, weights)) in lanes.iter().zip(&self.weights).enumerate() {
            mixed[lane] = residue(lane) + self.offsets[0][lane];
            let terms = mixed.iter().zip(weights).map(|(digit, weight)| digit * weight);
            mixed[lane] = terms.sum::<u64>() % modulus.prime;
        }
        let (mut digits, mut len) = ([0_u32; DIGITS], 0);
        for (modulus, &digit) in lanes.iter().zip(&mixed).rev() {
            let mut carry = digit;
            for digit in &mut digits[..len] {
                carry += u64::from(*digit) * modulus.prime;
                (*digit, carry) = (carry as u32, carry >> 32);
            }
            if carry > 0 {
                (digits[len], len) = (carry as u32, len + 1);
            }
        }
        let bits = digits[..len].last().map_or(0, |top| 32 * len as u32 - top.leading_zeros());
        let high = shift_down(&mut digits[..len], opening.drop);
        for (lane, (modulus, offset)) in kept.iter().zip(&self.offsets[1]).enumerate() {
            let sum = modulus.residue(high) + offset;
            keep(lane, if sum >= modulus.prime { sum - modulus.prime } else { sum });
        }
        bits <= self.most_bits
    }
}
