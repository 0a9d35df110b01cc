//! NumPy's broadcasting between terms, and one batch of matrices that all terms fit.

use std::sync::Arc;

use crate::Term;
use crate::array::{c_strides, entry_count};
use crate::lanes::Lanes;
use crate::layout::{Axes, Layout, Role};
use crate::magnitude::Magnitude;
use crate::program::broadcast;
use crate::target::Target;
use crate::{Array, DType, Geometry, NumericError};

/// The axes of the result, each as part of the batch, the rows or the columns.
#[derive(Clone)]
pub(super) struct Frame {
    pub shape: Vec<usize>,
    roles: Vec<Role>,
}

impl Frame {
    /// The frame, and within it the geometry of each term that is a chain.
    pub fn new(
        terms: &[Term],
        inputs: &[Array<'_>],
        fold: bool,
    ) -> Result<(Self, Vec<Option<Geometry>>), NumericError> {
        let mut shape = Vec::new();
        let mut chains = Vec::new();
        for term in terms {
            let shapes: Vec<_> = term.factors.iter().map(|&input| inputs[input].shape()).collect();
            let chain = (!term.entrywise).then(|| chain_geometry(term, &shapes)).transpose()?;
            let own = match &chain {
                Some(chain) => chain.result_shape().to_vec(),
                None => entrywise_shape(term, &shapes)?,
            };
            shape = broadcast(&shape, &own).ok_or_else(|| NumericError::TermMismatch {
                term: crate::expression::product(term),
                left: shape.clone(),
                right: own,
            })?;
            chains.push(chain.map(|chain| (chain, shapes)));
        }
        entry_count(&shape)?;
        let role = |from_end: usize| {
            let allowed = |&role: &Role| {
                (fold || from_end < 2)
                    && chains
                        .iter()
                        .flatten()
                        .all(|(chain, shapes)| chain.allows(shapes, from_end, role, fold))
            };
            let choices =
                if from_end == 0 { [Role::Cols, Role::Rows] } else { [Role::Rows, Role::Cols] };
            choices.into_iter().find(allowed).unwrap_or(Role::Batch)
        };
        let roles: Vec<_> = (0..shape.len()).rev().map(role).collect();
        let chains =
            chains.into_iter().map(|chain| Some(chain?.0.broadcast(&shape, &roles))).collect();
        Ok((Self { shape, roles }, chains))
    }

    pub fn batch(&self) -> usize {
        self.axes(Role::Batch).map(|axis| self.shape[axis]).product()
    }

    pub fn output(&self) -> (usize, usize) {
        let count = |role| self.axes(role).map(|axis| self.shape[axis]).product();
        (count(Role::Rows), count(Role::Cols))
    }

    pub fn entries(&self) -> usize {
        self.shape.iter().product()
    }

    /// Where the matrices lie in `array`, broadcast to the result.
    pub fn layout(&self, array: &Array<'_>) -> Layout {
        let mut strides = vec![0; self.shape.len() - array.shape().len()];
        let own = array.shape().iter().zip(&array.strides);
        strides.extend(own.map(|(&length, &stride)| if length == 1 { 0 } else { stride }));
        self.place(&strides, array.offset)
    }

    /// Where the matrices lie in a table that has `step` values for each entry, by item and row.
    pub fn table(&self, offset: usize, step: usize) -> Layout {
        let (height, width) = self.output();
        let axis =
            |length, stride: usize| Axes::new([(length, (stride * step) as isize)].into_iter());
        Layout {
            offset,
            is_transposed: false,
            batch: axis(self.batch(), height * width),
            rows: axis(height, width),
            cols: axis(width, 1),
        }
    }

    /// The result, as yet without scales or error.
    pub fn target(&self, dtype: DType, lanes: Lanes, known_zero: bool) -> Target {
        Target {
            spill: false,
            layout: self.place(&c_strides(&self.shape), 0),
            shape: self.shape.clone(),
            lanes,
            dtype,
            scales: Arc::default(),
            factor: None,
            input_error: Magnitude::ZERO,
            largest: f64::INFINITY,
            known_zero,
        }
    }

    fn axes(&self, role: Role) -> impl DoubleEndedIterator<Item = usize> {
        (0..self.shape.len()).filter(move |&axis| self.roles[axis] == role)
    }

    fn place(&self, strides: &[isize], offset: usize) -> Layout {
        let axes = |role| Axes::new(self.axes(role).map(|axis| (self.shape[axis], strides[axis])));
        Layout {
            offset,
            is_transposed: false,
            batch: axes(Role::Batch),
            rows: axes(Role::Rows),
            cols: axes(Role::Cols),
        }
    }
}

/// A chain's errors count its factors, and are turned here into ones that name inputs.
fn chain_geometry(term: &Term, shapes: &[&[usize]]) -> Result<Geometry, NumericError> {
    Geometry::chain(shapes, false).map_err(|error| match error {
        NumericError::Scalar { input } => NumericError::Scalar { input: term.factors[input] },
        NumericError::VectorInside { input } => {
            NumericError::VectorInside { input: term.factors[input] }
        }
        NumericError::ShapeMismatch { input, left, right } => mismatch(term, input, left, right),
        other => other,
    })
}

fn entrywise_shape(term: &Term, shapes: &[&[usize]]) -> Result<Vec<usize>, NumericError> {
    shapes.iter().enumerate().try_fold(Vec::new(), |left, (factor, right)| {
        broadcast(&left, right).ok_or_else(|| mismatch(term, factor, left, right.to_vec()))
    })
}

fn mismatch(term: &Term, factor: usize, left: Vec<usize>, right: Vec<usize>) -> NumericError {
    let (entrywise, input) = (term.entrywise, term.factors[factor]);
    NumericError::FactorMismatch {
        term: crate::expression::product(term),
        entrywise,
        input,
        left,
        right,
    }
}
