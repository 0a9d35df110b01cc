//! Ridge regression, by a series that doubles its length in every step.
//!
//! With G = XᵀX + λI and Λ ≥ ‖G‖, it starts from E = I − G/Λ and w = Xᵀy/Λ, and repeats
//! [E | w] ← [E·E | w + E·w]. After K rounds w lacks at most (1 − λ/Λ)^(2^K) of the answer.

use crossalign_codec::{Op, ViewAxis};
use num_bigint::BigInt;

use super::bounds::{Bounds, Norms};
use super::lowering::{Fixed, Lowering};
use crate::expression::Constant;
use crate::magnitude::Magnitude;
use crate::{NumericError, Options};

/// λ as `factor` over two to the `scale`, which is at most `error` too small.
struct Penalty {
    factor: BigInt,
    scale: i32,
    error: Magnitude,
    /// It lies between two to this power and twice that.
    exponent: i32,
}

impl Penalty {
    fn new(penalty: &Constant, bits: u32) -> Self {
        let (factor, scale, is_exact) = penalty.binary(bits);
        let error = if is_exact { Magnitude::ZERO } else { Magnitude::ONE.shifted(-scale) };
        Self { exponent: factor.bits() as i32 - 1 - scale, factor, scale, error }
    }

    /// At least 1/(2√λ), which bounds the norm of the map from y to the coefficients.
    fn gain(&self) -> Magnitude {
        Magnitude::ONE.shifted(-(self.exponent >> 1) - 1)
    }

    /// The typical size of so many coefficients, given those of the entries of X and y.
    fn typical(&self, [x, y]: [Magnitude; 2], columns: usize) -> Magnitude {
        let ratio = y.shifted(-x.bits() as i32 - Magnitude::root(columns).bits() as i32);
        ratio.min((x * y * Magnitude::root(1 << 20)).shifted(-self.exponent))
    }

    /// The bounds of the exact coefficients of what the servers hold.
    fn bounds(&self, x: Bounds, y: Bounds, shape: &[usize], options: Options) -> Bounds {
        let over_penalty = |size: Magnitude| size.shifted(-self.exponent);
        let size =
            (y.size.spectral * self.gain()).min(over_penalty(x.size.spectral * y.size.spectral));
        // dw = G⁻¹(dXᵀ·r + Xᵀ(dy − dX·w)), where the residual r is no larger than y.
        let moved = |dx: Norms, dy: Norms| {
            let gain = self.gain().min(over_penalty(x.size.spectral + dx.spectral));
            over_penalty(dx.spectral * y.size.spectral) + (dy.spectral + dx.spectral * size) * gain
        };
        let norms = |spectral| Norms::new(spectral, spectral, shape);
        let mut errors = [moved(x.input_error, y.input_error), moved(x.rounding, y.rounding)];
        let by_penalty = &mut errors[usize::from(!options.rounds_constants)];
        *by_penalty = *by_penalty + over_penalty(size * self.error);
        Bounds {
            size: norms(size),
            input_error: norms(errors[0]),
            rounding: norms(errors[1]),
            typical: self.typical([x.typical, y.typical], shape[0]).min(size),
        }
    }
}

/// The same under any penalty.
pub(super) fn typical_fit(
    entries: [Magnitude; 2],
    columns: usize,
    penalty: &Constant,
) -> Magnitude {
    Penalty::new(penalty, 1).typical(entries, columns)
}

impl Lowering<'_> {
    /// The two sides of a matrix that is cut after as many columns as it has rows.
    fn sides(&mut self, node: usize) -> [usize; 2] {
        let [rows, columns] = [0, 1].map(|axis| self.shapes[node][axis]);
        [(0, rows), (rows, columns - rows)].map(|(start, len)| {
            self.push(Op::View(
                node,
                vec![0, start],
                vec![ViewAxis::whole(0, rows), ViewAxis::whole(1, len)],
            ))
        })
    }

    /// The coefficients, for two nodes of the graph whose columns have entries of these `typical` sizes.
    pub(super) fn ridge(
        &mut self,
        [x, y]: [usize; 2],
        penalty: &Constant,
        typical: [Magnitude; 2],
    ) -> Result<Fixed, NumericError> {
        let width = self.rules.width.ok_or(NumericError::SmallPenalty)? as i32;
        self.make_room(x, x)?;
        self.make_room(x, y)?;
        let (x, y, penalty) =
            (self.values[x], self.values[y], Penalty::new(penalty, self.rules.constant_bits));
        let shape = [x, y].map(|value| self.shapes[value.node][1]);
        let sized = [0, 1].map(|side| self.with_typical([x, y][side].bounds, typical[side]));
        let mut bounds = penalty.bounds(sized[0], sized[1], &shape, self.rules.options);
        if bounds.size.spectral.is_zero() {
            let [_, cross] = self.products(x, y);
            return Ok(Fixed {
                node: self.multiple(cross.node, &BigInt::ZERO, 0),
                bounds,
                ..cross
            });
        }
        let (size, x_norm) = (bounds.size.spectral, x.bounds.size.spectral);
        let top = (x_norm * x_norm + Magnitude::ONE.shifted(penalty.exponent + 1)).bits() as i32;
        // E has `width` bits after the point, and w is scaled to the same width.
        let scale = width - size.bits() as i32;
        let mut state = self.first_state(x, y, &penalty, top, [width, scale])?;
        let rounding =
            |scale, shape: &[usize]| Norms::of_entries(self.rounding_at(scale), shape).spectral;
        let (of_e, of_w) = (rounding(width, &[shape[0]; 2]), rounding(scale, &shape));
        let (mut e_error, mut w_error, two) = (of_e, of_w, Magnitude::new(2.0));
        let mut rounds = top - penalty.exponent + width.ilog2() as i32 + 1;
        loop {
            let [e, w] = self.sides(state);
            let added = Op::Add(self.push(Op::MatMul(e, w)), self.multiple(w, &1.into(), width));
            let w = self.push(added);
            w_error = (two + e_error) * w_error + e_error * size + of_w;
            e_error = (two + e_error) * e_error + of_e;
            if e_error > Magnitude::power(-2) || w_error > Magnitude::ONE.shifted(width - scale) {
                return Err(NumericError::SmallPenalty);
            }
            rounds -= 1;
            if rounds == 0 {
                let error = w_error + size.shifted(-width);
                let error = Norms::new(error, error, &shape);
                (bounds.size, bounds.rounding) = (bounds.size + error, bounds.rounding + error);
                return Ok(Fixed { node: w, scale: scale + width, degree: 2, bounds });
            }
            let both = Op::Concat(vec![self.push(Op::MatMul(e, e)), w], 1);
            let both = self.push(both);
            state = self.end_step(both, (2 * width + 2).into(), width.into())?;
        }
    }

    /// XᵀX and Xᵀy.
    fn products(&mut self, x: Fixed, y: Fixed) -> [Fixed; 2] {
        let [rows, columns] = [0, 1].map(|axis| self.shapes[x.node][axis]);
        let turn =
            Op::View(0, vec![0, 0], vec![ViewAxis::whole(1, columns), ViewAxis::whole(0, rows)]);
        let turned = self.apply(&turn, &[x]);
        [x, y].map(|right| self.apply(&Op::MatMul(0, 0), &[turned, right]))
    }

    /// [E | w] at these `scales`, where Λ is two to the `top`. The tall products have a step of their
    /// own, so that the inputs are shared in no more lanes than those take.
    fn first_state(
        &mut self,
        x: Fixed,
        y: Fixed,
        penalty: &Penalty,
        top: i32,
        scales: [i32; 2],
    ) -> Result<usize, NumericError> {
        let ([gram, cross], columns) = (self.products(x, y), self.shapes[x.node][1]);
        let both = self.push(Op::Concat(vec![gram.node, cross.node], 1));
        let both = self.end_step(both, gram.bits().max(cross.bits()), 0)?;
        let [gram_node, cross_node] = self.sides(both);
        let shifts = [
            scales[0] - top - gram.scale,
            scales[0] - top - penalty.scale,
            scales[1] - top - cross.scale,
        ];
        let drop = shifts.into_iter().fold(0, |drop, shift| drop.max(-shift));
        let identity = self.push(Op::Identity(columns));
        let diagonal =
            (BigInt::from(1) << (scales[0] + drop)) - (&penalty.factor << (shifts[1] + drop));
        let e = Op::Add(
            self.multiple(identity, &diagonal, 0),
            self.multiple(gram_node, &(-1).into(), shifts[0] + drop),
        );
        let both = vec![self.push(e), self.multiple(cross_node, &1.into(), shifts[2] + drop)];
        let both = self.push(Op::Concat(both, 1));
        self.end_step(both, (scales[0] + drop + 1).into(), drop.into())
    }
}
