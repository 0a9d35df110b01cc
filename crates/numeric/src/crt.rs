//! The Chinese remainder theorem, a tile at a time.
//!
//! An integer is rebuilt as d₀ + p₀(d₁ + p₁(d₂ + …)) with digits |dₖ| < pₖ/2, which covers exactly
//! the integers smaller in size than half the product of the primes. Digits are whole `f64`s.

use crossalign_field::{LaneWidth, MachineWord};
use num_bigint::BigInt;

use crate::lanes::Lanes;
use crate::layout::TILE;
use crate::residues::{reduce, to_float, to_integer};

/// The constants for some lanes.
#[derive(Clone)]
pub(crate) struct Crt {
    lanes: Lanes,
    /// For lane k, the weight of each earlier digit in its own, and last that of its residue.
    weights: Vec<Vec<f64>>,
}

impl Crt {
    pub fn new(lanes: Lanes) -> Self {
        let of_lane = |(lane, &prime): (usize, &u64)| {
            let times = |x: u64, y: u64| (u128::from(x) * u128::from(y) % u128::from(prime)) as u64;
            let mut places = vec![1];
            lanes.primes()[..lane]
                .iter()
                .for_each(|&earlier| places.push(times(places[places.len() - 1], earlier)));
            let inverse = (0..u64::BITS).rev().fold(1, |power, bit| {
                times(
                    times(power, power),
                    if (prime - 2) >> bit & 1 == 1 { places[lane] } else { 1 },
                )
            });
            let weights =
                places[..lane].iter().map(|&place| times(prime - place, inverse)).chain([inverse]);
            weights.map(|it| it as f64 - if it > prime / 2 { prime as f64 } else { 0.0 }).collect()
        };
        Self { lanes, weights: lanes.primes().iter().enumerate().map(of_lane).collect() }
    }

    /// How many digits together fit one `f64`.
    fn group(&self) -> usize {
        (f64::MANTISSA_DIGITS / self.lanes.width.bits()) as usize
    }

    /// Whether joining gives the integers themselves, and not the nearest floats.
    pub fn is_exact(&self) -> bool {
        self.lanes.count <= self.group()
    }
}

/// One tile on its way from residues to integers.
pub(crate) struct Digits<'c> {
    crt: &'c Crt,
    /// A row for each lane.
    rows: Vec<f64>,
    room: usize,
    len: usize,
}

impl<'c> Digits<'c> {
    /// For tiles of up to `room` entries.
    pub fn new(crt: &'c Crt, room: usize) -> Self {
        Self { crt, rows: vec![0.0; crt.lanes.count * room], room, len: 0 }
    }

    pub fn begin(&mut self, len: usize) {
        self.len = len;
    }

    pub fn row(&self, lane: usize) -> &[f64] {
        &self.rows[lane * self.room..][..self.len]
    }

    pub fn row_mut(&mut self, lane: usize) -> &mut [f64] {
        &mut self.rows[lane * self.room..][..self.len]
    }

    /// Finds a lane's digits from its residues, in rows of `width` that are `stride` apart. The
    /// earlier lanes' digits must be in place.
    pub fn find<W: MachineWord>(
        &mut self,
        lane: usize,
        residues: &[W],
        width: usize,
        stride: usize,
    ) {
        let (earlier, later) = self.rows.split_at_mut(lane * self.room);
        let (digits, weights) = (&mut later[..self.len], &self.crt.weights[lane]);
        let (width, stride) = if width == stride { (self.len, self.len) } else { (width, stride) };
        for (digits, residues) in digits.chunks_mut(width).zip(residues.chunks(stride)) {
            to_floats(residues, digits);
        }
        let p = self.crt.lanes.primes()[lane] as f64;
        match self.crt.lanes.width {
            LaneWidth::Wide => wide_digits(digits, earlier, self.room, weights, p),
            _ => narrow_digits(digits, earlier, self.room, weights, p),
        }
    }

    /// The integers as floats. They are off by a hair more than one rounding at most.
    pub fn rounded(&self, out: &mut [f64]) {
        self.joined(out, |high, low| shift_in(high, 1.0, low));
    }

    /// The same for the integers times the sum of two floats.
    pub fn times(&self, factor: [f64; 2], out: &mut [f64]) {
        self.joined(out, |high, low| multiply_twice_as_long(high, low, factor));
        if self.crt.is_exact() {
            multiply_twice_as_long(out, &[0.0; TILE], factor);
        }
    }

    /// Puts the integers into `out`, or else has `finish` complete their high parts with their low ones.
    fn joined(&self, out: &mut [f64], finish: impl FnOnce(&mut [f64], &[f64])) {
        let (primes, group) = (self.crt.lanes.primes(), self.crt.group());
        let join = |first: usize, out: &mut [f64]| {
            let last = primes.len().min(first + group) - 1;
            out.copy_from_slice(self.row(last));
            (first..last).rev().for_each(|lane| shift_in(out, primes[lane] as f64, self.row(lane)));
        };
        let top = (primes.len() - 1) / group * group;
        join(top, out);
        if top > 0 {
            let (mut low, mut digits) = ([0.0; TILE], [0.0; TILE]);
            for first in (0..top).step_by(group).rev() {
                join(first, &mut digits[..self.len]);
                let radix = primes[first..first + group].iter().product::<u64>() as f64;
                shift_in_twice_as_long(out, &mut low, radix, &digits);
            }
            finish(out, &low);
        }
    }

    /// The integers modulo 2⁶⁴.
    pub fn wrapping(&self, out: &mut [i64]) {
        out.fill(0);
        for (lane, &prime) in self.crt.lanes.primes().iter().enumerate().rev() {
            shift_in_wrapping(out, prime as i64, self.row(lane));
        }
    }

    /// The integer at `index`, in full.
    pub fn exact(&self, index: usize) -> BigInt {
        let lanes = self.crt.lanes.primes().iter().enumerate().rev();
        lanes.fold(BigInt::ZERO, |x, (lane, prime)| x * prime + to_integer(self.row(lane)[index]))
    }
}

vectorised! {
fn to_floats<W: MachineWord>(residues: &[W], out: &mut [f64]) {
    out.iter_mut().zip(residues).for_each(|(to, &residue)| *to = to_float(residue.into()));
}
}

vectorised! {
/// Products of narrow digits are short, so all are added up before one reduction.
fn narrow_digits(digits: &mut [f64], earlier: &[f64], room: usize, weights: &[f64], p: f64) {
    let (own, reciprocal) = (weights[weights.len() - 1], 1.0 / p);
    let mut rows = earlier.chunks(room).zip(weights);
    let Some((last, last_weight)) = rows.next_back() else {
        return digits.iter_mut().for_each(|x| *x -= if *x > p / 2.0 { p } else { 0.0 });
    };
    let mut scale = own;
    for (row, weight) in rows {
        digits.iter_mut().zip(row).for_each(|(x, digit)| *x = *x * scale + digit * weight);
        scale = 1.0;
    }
    for (x, digit) in digits.iter_mut().zip(last) {
        *x = reduce(*x * scale + digit * last_weight, p, reciprocal);
    }
}
}

vectorised! {
fn wide_digits(digits: &mut [f64], earlier: &[f64], room: usize, weights: &[f64], p: f64) {
    let reciprocal = 1.0 / p;
    // The number of least size that is congruent to x, for |x| < 3p/2.
    let centre = |x: f64| x + if x > p / 2.0 { -p } else if x < -p / 2.0 { p } else { 0.0 };
    let times = |x: f64, weight: f64| {
        let high = x * weight;
        centre(reduce(high, p, reciprocal) + x.mul_add(weight, -high))
    };
    digits.iter_mut().for_each(|x| *x = times(centre(*x), weights[weights.len() - 1]));
    for (row, &weight) in earlier.chunks(room).zip(weights) {
        digits.iter_mut().zip(row).for_each(|(x, &digit)| *x = centre(*x + times(digit, weight)));
    }
}
}

vectorised! {
fn shift_in(values: &mut [f64], radix: f64, digits: &[f64]) {
    values.iter_mut().zip(digits).for_each(|(x, digit)| *x = *x * radix + digit);
}
}

vectorised! {
/// The same for numbers that are each the sum of two floats.
fn shift_in_twice_as_long(high: &mut [f64], low: &mut [f64], radix: f64, digits: &[f64]) {
    for ((high, low), digit) in high.iter_mut().zip(low).zip(digits) {
        let product = *high * radix;
        let sum = product + digit;
        *low = low.mul_add(radix, high.mul_add(radix, -product)) + (product - sum + digit);
        *high = sum;
    }
}
}

vectorised! {
fn multiply_twice_as_long(high: &mut [f64], low: &[f64], [upper, lower]: [f64; 2]) {
    high.iter_mut().zip(low).for_each(|(x, low)| *x = x.mul_add(upper, *x * lower + low * upper));
}
}

vectorised! {
fn shift_in_wrapping(values: &mut [i64], radix: i64, digits: &[f64]) {
    values.iter_mut().zip(digits).for_each(|(x, &digit)| *x = x.wrapping_mul(radix).wrapping_add(to_integer(digit)));
}
}
