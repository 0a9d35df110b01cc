//! What is known of every array in a program before it runs. All of it rounds upwards.

use std::ops::Add;

use crossalign_codec::Op;

use crate::magnitude::Magnitude;

/// Bounds on an array.
#[derive(Clone, Copy)]
pub(super) struct Norms {
    /// On each entry.
    pub entry: Magnitude,
    /// On the largest singular value of each matrix in its last two axes. A vector is one row.
    pub spectral: Magnitude,
}

/// At least the root of the number of entries in each such matrix.
fn root_of_area(shape: &[usize]) -> Magnitude {
    Magnitude::root(shape.iter().rev().take(2).product())
}

impl Norms {
    pub const ZERO: Self = Self { entry: Magnitude::ZERO, spectral: Magnitude::ZERO };

    /// Each bound tightened by the other.
    pub fn new(entry: Magnitude, spectral: Magnitude, shape: &[usize]) -> Self {
        let spectral = spectral.min(entry * root_of_area(shape));
        Self { entry: entry.min(spectral), spectral }
    }

    pub fn of_entries(entry: Magnitude, shape: &[usize]) -> Self {
        Self::new(entry, entry * root_of_area(shape), shape)
    }

    pub fn times(self, factor: Magnitude) -> Self {
        Self { entry: self.entry * factor, spectral: self.spectral * factor }
    }

    /// Those of an operation whose operands have these norms. `shapes` has that of every node.
    pub fn of(op: &Op, of: &[Self], shapes: &[Vec<usize>], shape: &[usize]) -> Self {
        let in_matrix = |axis: usize, rank: usize| axis + 2 >= rank;
        let count = |len: usize| Magnitude::new(len as f64);
        match *op {
            Op::View(node, _, ref axes) => {
                let mut own = axes.iter().rev().take(2).filter(|axis| axis.len > 1);
                let is_part =
                    own.all(|axis| axis.along.is_some_and(|it| in_matrix(it, shapes[node].len())));
                if is_part {
                    Self::new(of[0].entry, of[0].spectral, shape)
                } else {
                    Self::of_entries(of[0].entry, shape)
                }
            }
            Op::Add(..) => of[0] + of[1],
            // By Schur's inequality.
            Op::Mul(..) => {
                Self::new(of[0].entry * of[1].entry, of[0].spectral * of[1].spectral, shape)
            }
            Op::MatMul(a, _) => {
                let entry = of[0].entry * of[1].entry * count(shapes[a][shape.len() - 1]);
                Self::new(entry, of[0].spectral * of[1].spectral, shape)
            }
            Op::Concat(_, axis) => {
                let entry = of.iter().map(|it| it.entry).fold(Magnitude::ZERO, Magnitude::max);
                let parts = of.iter().map(|it| it.spectral);
                let spectral = match in_matrix(axis, shape.len()) {
                    true => Magnitude::norm(parts),
                    false => parts.fold(Magnitude::ZERO, Magnitude::max),
                };
                Self::new(entry, spectral, shape)
            }
            Op::Sum(node, axis) => {
                let (len, mut entry) =
                    (shapes[node][axis], of[0].entry * count(shapes[node][axis]));
                if in_matrix(axis, shapes[node].len()) {
                    entry = entry.min(of[0].spectral * Magnitude::root(len));
                }
                Self::of_entries(entry, shape)
            }
            _ => Self::of_entries(Magnitude::ONE, shape),
        }
    }
}

impl Add for Norms {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { entry: self.entry + other.entry, spectral: self.spectral + other.spectral }
    }
}

/// An array has three values: the exact one, the one that exact arithmetic gives on the rounded
/// inputs, and the one that the servers hold.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    /// On all three.
    pub size: Norms,
    /// On the difference between the first two.
    pub input_error: Norms,
    /// On that between the last two, which must not reach the master.
    pub rounding: Norms,
    /// The size that entries would have if signs were random. It only sets how many digits are kept.
    pub typical: Magnitude,
}

impl Bounds {
    pub const ONE: Self =
        Self::exact(Norms { entry: Magnitude::ONE, spectral: Magnitude::ONE }, Magnitude::ONE);

    pub const fn exact(size: Norms, typical: Magnitude) -> Self {
        Self { size, input_error: Norms::ZERO, rounding: Norms::ZERO, typical }
    }

    /// Times a constant of at most this `size`.
    pub fn times(self, size: Magnitude) -> Self {
        Self {
            size: self.size.times(size),
            input_error: self.input_error.times(size),
            rounding: self.rounding.times(size),
            typical: self.typical * size,
        }
    }

    /// As [`Norms::of`], for an operation with operands.
    pub fn of(op: &Op, of: &[Self], shapes: &[Vec<usize>], shape: &[usize]) -> Self {
        let norms = |operands: &[Norms]| Norms::of(op, operands, shapes, shape);
        let each = |part: fn(&Self) -> Norms| norms(&Vec::from_iter(of.iter().map(part)));
        // ÂB̂ − AB = (Â − A)B̂ + A(B̂ − B).
        let error = |part: fn(&Self) -> Norms| match op.is_product() {
            true => norms(&[part(&of[0]), of[1].size]) + norms(&[of[0].size, part(&of[1])]),
            false => each(part),
        };
        let (size, typicals) = (each(|it| it.size), of.iter().map(|it| it.typical));
        let typical = match *op {
            Op::Add(..) => Magnitude::norm(typicals),
            Op::Mul(..) => of[0].typical * of[1].typical,
            Op::MatMul(a, _) => {
                of[0].typical * of[1].typical * Magnitude::root(shapes[a][shape.len() - 1])
            }
            Op::Sum(node, axis) => of[0].typical * Magnitude::root(shapes[node][axis]),
            _ => typicals
                .filter(|it| !it.is_zero())
                .reduce(Magnitude::min)
                .unwrap_or(Magnitude::ZERO),
        };
        let (input_error, rounding) = (error(|it| it.input_error), error(|it| it.rounding));
        Self { size, input_error, rounding, typical: typical.min(size.entry) }
    }
}
