//! The rules of `numpy.matmul`, from the shapes of the inputs to a batch of matrix chains.
//!
//! Each axis of each input gets a label, as in Einstein notation. Axes that are summed or
//! broadcast against each other share one.

use std::sync::Arc;

use crate::array::{c_strides, entry_count};
use crate::lanes::Lanes;
use crate::layout::{Axes, Layout, Role};
use crate::magnitude::Magnitude;
use crate::target::Target;
use crate::{Array, DType, NumericError};

type Label = usize;

/// The sizes of a product, as a batch of matrix chains.
///
/// Operands are in the order of the inputs, unless a vector stands in the middle: (A·v)·C treats
/// A·v as a row, so it runs as vᵀ·Aᵀ·C.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Geometry {
    /// By label.
    lengths: Vec<usize>,
    batch: Vec<Label>,
    operands: Vec<Matrix>,
    /// The input behind each operand.
    order: Vec<usize>,
    result: Matrix,
    result_shape: Vec<usize>,
}

/// The labels of an array's axes, and those among them that act as rows and as columns.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
struct Matrix {
    axes: Vec<Label>,
    rows: Vec<Label>,
    cols: Vec<Label>,
}

impl Matrix {
    fn transpose(&mut self) {
        std::mem::swap(&mut self.rows, &mut self.cols);
    }
}

impl Geometry {
    /// Applies `numpy.matmul` from left to right. For `fold`, see [`Options`](crate::Options).
    ///
    /// # Errors
    /// If there are fewer than two shapes, one has no axes, or they do not fit together.
    pub fn chain(shapes: &[&[usize]], fold: bool) -> Result<Self, NumericError> {
        if shapes.len() < 2 {
            return Err(NumericError::TooFewInputs { found: shapes.len() });
        }
        if shapes.len() > crate::MAX_INPUTS {
            return Err(NumericError::TooManyInputs { found: shapes.len() });
        }
        for (input, shape) in shapes.iter().enumerate() {
            entry_count(shape)?;
            if shape.is_empty() {
                return Err(NumericError::Scalar { input });
            }
        }
        let axes: Vec<Label> = (0..shapes[0].len()).collect();
        let (rest, cols) = axes.split_at(axes.len() - 1);
        let rows = rest.last().copied().into_iter().collect();
        let first = Matrix { rows, cols: cols.to_vec(), axes };
        let mut geometry = Self {
            lengths: shapes[0].to_vec(),
            batch: Vec::new(),
            operands: vec![first.clone()],
            order: vec![0],
            result: first,
            result_shape: shapes[0].to_vec(),
        };
        for (input, shape) in shapes.iter().enumerate().skip(1) {
            geometry.append(input, shape)?;
        }
        entry_count(&geometry.result_shape)?;
        geometry.assign_stack_axes(shapes, fold);
        Ok(geometry)
    }

    /// The number of independent chains.
    pub fn batch(&self) -> usize {
        self.count(&self.batch)
    }

    /// The rows and columns of each matrix of an operand.
    ///
    /// # Panics
    /// If there is no such operand.
    pub fn operand(&self, index: usize) -> (usize, usize) {
        (self.count(&self.operands[index].rows), self.count(&self.operands[index].cols))
    }

    /// The rows and columns of each chain's product.
    pub fn output(&self) -> (usize, usize) {
        (self.count(&self.result.rows), self.count(&self.result.cols))
    }

    /// The shape of the result, as NumPy would give it.
    pub fn result_shape(&self) -> &[usize] {
        &self.result_shape
    }

    /// The input behind each operand.
    pub(crate) fn order(&self) -> &[usize] {
        &self.order
    }

    /// Whether the result is empty, or each of its entries an empty sum.
    pub(crate) fn is_empty(&self) -> bool {
        self.lengths.contains(&0)
    }

    /// The number of terms in each entry of the result, as one factor for each junction.
    pub(crate) fn inner_lengths(&self) -> impl Iterator<Item = usize> {
        (1..self.order.len()).map(|index| self.operand(index).0)
    }

    /// Where the matrices of operand `index` lie in `array`.
    pub(crate) fn layout(&self, index: usize, array: &Array<'_>) -> Layout {
        self.place(&self.operands[index], array.shape(), &array.strides, array.offset)
    }

    /// A result of this geometry, as yet without scales or error.
    pub(crate) fn target(&self, dtype: DType, lanes: Lanes) -> Target {
        let shape = self.result_shape.clone();
        Target {
            spill: false,
            layout: self.place(&self.result, &shape, &c_strides(&shape), 0),
            shape,
            lanes,
            dtype,
            scales: Arc::default(),
            factor: None,
            input_error: Magnitude::ZERO,
            largest: f64::INFINITY,
            known_zero: self.is_empty(),
        }
    }

    /// Whether an axis of the result, counted from its end, can take `role` in this unfolded chain.
    pub(crate) fn allows(
        &self,
        shapes: &[&[usize]],
        from_end: usize,
        role: Role,
        fold: bool,
    ) -> bool {
        let Some(&label) = self.result.axes.iter().nth_back(from_end) else { return true };
        let end = match role {
            Role::Batch => return true,
            Role::Rows => 0,
            Role::Cols => self.operands.len() - 1,
        };
        (fold || !self.batch.contains(&label))
            && self.varying(label, shapes).iter().all(|&index| index == end)
    }

    /// This chain with its result broadcast to `shape`, whose axes take roles that it allows.
    pub(crate) fn broadcast(mut self, shape: &[usize], roles: &[Role]) -> Self {
        let fresh: Vec<_> =
            (self.result.axes.len()..shape.len()).map(|_| self.new_label(1)).collect();
        self.result.axes.splice(0..0, fresh);
        for (&label, &length) in self.result.axes.iter().zip(shape) {
            self.lengths[label] = length;
        }
        let labels = |wanted: Role| -> Vec<Label> {
            let axes = self.result.axes.iter().zip(roles);
            axes.filter(|&(_, &role)| role == wanted).map(|(&label, _)| label).collect()
        };
        (self.batch, self.result.rows, self.result.cols) =
            (labels(Role::Batch), labels(Role::Rows), labels(Role::Cols));
        let last = self.operands.len() - 1;
        self.operands[0].rows.clone_from(&self.result.rows);
        self.operands[last].cols.clone_from(&self.result.cols);
        self.result_shape = shape.to_vec();
        self
    }

    fn append(&mut self, input: usize, shape: &[usize]) -> Result<(), NumericError> {
        let left = self.result_shape.clone();
        let mismatch =
            || NumericError::ShapeMismatch { input, left: left.clone(), right: shape.to_vec() };
        let (stack, matrix) = shape.split_at(shape.len().saturating_sub(2));
        let summed = self
            .result
            .axes
            .pop()
            .filter(|&label| self.lengths[label] == matrix[0])
            .ok_or_else(mismatch)?;
        if self.result.rows == [summed] {
            self.order.reverse();
            self.operands.reverse();
            self.operands.iter_mut().for_each(Matrix::transpose);
            self.result.transpose();
        } else if self.result.cols != [summed] {
            return Err(NumericError::VectorInside { input: input - 1 });
        }
        let kept_row = self.result.axes.pop();
        let missing = stack.len().saturating_sub(self.result.axes.len());
        let fresh: Vec<_> = (0..missing).map(|_| self.new_label(1)).collect();
        self.result.axes.splice(0..0, fresh);
        let mut axes = self.result.axes[self.result.axes.len() - stack.len()..].to_vec();
        for (&label, &length) in axes.iter().zip(stack) {
            if self.lengths[label] == 1 {
                self.lengths[label] = length;
            } else if length != 1 && length != self.lengths[label] {
                return Err(mismatch());
            }
        }
        let cols: Vec<_> = matrix[1..].iter().map(|&length| self.new_label(length)).collect();
        axes.push(summed);
        axes.extend(&cols);
        self.result.axes.extend(kept_row.iter().chain(&cols));
        self.result.cols.clone_from(&cols);
        self.result_shape = self.result.axes.iter().map(|&label| self.lengths[label]).collect();
        self.operands.push(Matrix { axes, rows: vec![summed], cols });
        self.order.push(input);
        Ok(())
    }

    /// Gives each stack axis to the batch, or folds it into rows or columns.
    fn assign_stack_axes(&mut self, shapes: &[&[usize]], fold: bool) {
        let last = self.operands.len() - 1;
        for &label in self.result.axes.iter().rev() {
            if self.result.rows.contains(&label) || self.result.cols.contains(&label) {
                continue;
            }
            let varying = self.varying(label, shapes);
            if fold && varying == [0] {
                self.operands[0].rows.insert(0, label);
                self.result.rows.insert(0, label);
            } else if fold && varying == [last] {
                self.operands[last].cols.insert(0, label);
                self.result.cols.insert(0, label);
            } else {
                self.batch.insert(0, label);
            }
        }
    }

    /// The operands that are not broadcast along an axis.
    fn varying(&self, label: Label, shapes: &[&[usize]]) -> Vec<usize> {
        let varies = |&index: &usize| {
            let mut axes = self.operands[index].axes.iter().zip(shapes[self.order[index]]);
            axes.any(|(&own, &length)| own == label && length != 1)
        };
        (0..self.operands.len()).filter(varies).collect()
    }

    fn new_label(&mut self, length: usize) -> Label {
        self.lengths.push(length);
        self.lengths.len() - 1
    }

    fn count(&self, labels: &[Label]) -> usize {
        labels.iter().map(|&label| self.lengths[label]).product()
    }

    fn place(&self, matrix: &Matrix, shape: &[usize], strides: &[isize], offset: usize) -> Layout {
        let axes = |labels: &[Label]| {
            Axes::new(labels.iter().map(|&label| {
                let own = matrix.axes.iter().position(|&own| own == label);
                let stride = own.filter(|&axis| shape[axis] != 1).map_or(0, |axis| strides[axis]);
                (self.lengths[label], stride)
            }))
        };
        Layout {
            offset,
            is_transposed: false,
            batch: axes(&self.batch),
            rows: axes(&matrix.rows),
            cols: axes(&matrix.cols),
        }
    }
}
