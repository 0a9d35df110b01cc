//! Computes one step of a circuit in one lane.

use std::borrow::Cow;
use std::collections::HashMap;
use std::rc::Rc;

use crossalign_field::{Field, Lane, MatMut, MatRef};

use super::{Circuit, Leaf, Op, ViewAxis};

/// An array, which may be a view of another's words.
#[derive(Clone)]
struct Tensor<'a, W: Clone> {
    words: Rc<Cow<'a, [W]>>,
    start: usize,
    /// The length and the stride of each axis.
    axes: Vec<(usize, isize)>,
}

fn dense_axes(shape: &[usize]) -> Vec<(usize, isize)> {
    let stride = |axis: usize| shape[axis + 1..].iter().product::<usize>() as isize;
    shape.iter().enumerate().map(|(axis, &len)| (len, stride(axis))).collect()
}

/// The offset of each index of these axes, in C order.
fn offsets(axes: &[(usize, isize)]) -> impl Iterator<Item = isize> {
    (0..axes.iter().map(|axis| axis.0).product()).map(move |mut index: usize| {
        let mut offset = 0;
        for &(len, stride) in axes.iter().rev() {
            offset += (index % len) as isize * stride;
            index /= len;
        }
        offset
    })
}

impl<'a, W: Copy + Default> Tensor<'a, W> {
    fn new(words: Cow<'a, [W]>, shape: &[usize]) -> Self {
        Self { words: Rc::new(words), start: 0, axes: dense_axes(shape) }
    }

    fn shape(&self) -> Vec<usize> {
        self.axes.iter().map(|axis| axis.0).collect()
    }

    /// For a view that is not empty.
    fn view(&self, starts: &[usize], axes: &[ViewAxis]) -> Self {
        let moved = starts.iter().zip(&self.axes).map(|(&start, axis)| start as isize * axis.1);
        let axis = |axis: &ViewAxis| match axis.along.filter(|_| axis.len > 1) {
            Some(along) => (axis.len, self.axes[along].1 * axis.step),
            None => (axis.len, 0),
        };
        Self {
            words: Rc::clone(&self.words),
            start: self.start.wrapping_add_signed(moved.sum()),
            axes: axes.iter().map(axis).collect(),
        }
    }

    /// The entries in C order.
    fn dense(&self) -> Cow<'_, [W]> {
        let shape = self.shape();
        let len = shape.iter().product();
        let mut pairs = self.axes.iter().zip(dense_axes(&shape));
        if pairs.all(|(own, dense)| own.0 == 1 || *own == dense) {
            return Cow::Borrowed(&self.words[self.start..][..len]);
        }
        let mut all = Vec::with_capacity(len);
        let (rows, (width, step)) = (&self.axes[..shape.len() - 1], self.axes[shape.len() - 1]);
        for row in offsets(rows).map(|offset| self.start.wrapping_add_signed(offset)) {
            match step {
                1 => all.extend_from_slice(&self.words[row..][..width]),
                _ => all.extend(
                    (0..width as isize).map(|at| self.words[row.wrapping_add_signed(at * step)]),
                ),
            }
        }
        Cow::Owned(all)
    }

    /// The same entries, copied only if the kernel could not read their matrices where they lie.
    fn for_kernel(&self) -> Self {
        match self.axes[self.axes.len() - 2..] {
            [(_, 1), (_, 1..)] | [(_, 1..), (_, 1)] => self.clone(),
            _ => Self::new(Cow::Owned(self.dense().into_owned()), &self.shape()),
        }
    }

    fn matrices(&self) -> impl Iterator<Item = MatRef<'_, W>> {
        let (stack, matrix) = self.axes.split_at(self.axes.len() - 2);
        let [(rows, down), (cols, across)] = [matrix[0], matrix[1]];
        offsets(stack).map(move |offset| {
            let words = &self.words[self.start.wrapping_add_signed(offset)..];
            MatRef::strided(words, rows, cols, down as usize, across as usize)
        })
    }
}

fn factor<L: Lane>(lane: &L, digits: &[i64], shift: u32) -> L::Word {
    L::word(lane.enter(|| {
        let (two, digits) = (L::Element::from(2), digits.iter().rev());
        let whole = digits
            .fold(L::Element::ZERO, |high, &digit| high * two.pow(32) + L::Element::from(digit));
        whole * two.pow(shift.into())
    }))
}

/// The entries of an operation that is not empty, and whose operands are not either.
fn apply<L: Lane>(lane: &L, op: &Op, of: &[&Tensor<L::Word>], shape: &[usize]) -> Vec<L::Word> {
    let zeros = || vec![L::Word::default(); shape.iter().product()];
    let one = L::word(L::Element::ONE);
    let mut out = match op {
        Op::Add(..) | Op::Mul(..) => of[0].dense().into_owned(),
        _ => zeros(),
    };
    match op {
        Op::One => out[0] = one,
        Op::Identity(size) => out.iter_mut().step_by(size + 1).for_each(|word| *word = one),
        Op::Scale(_, digits, shift) => {
            lane.add_scaled(&mut out, factor(lane, digits, *shift), &of[0].dense());
        }
        Op::Add(..) => lane.add(&mut out, &of[1].dense()),
        Op::Mul(..) => lane.mul_entries(&mut out, &of[1].dense()),
        Op::MatMul(..) => {
            let (a, b) = (of[0].for_kernel(), of[1].for_kernel());
            let (rows, cols) = (shape[shape.len() - 2], shape[shape.len() - 1]);
            for ((a, b), out) in a.matrices().zip(b.matrices()).zip(out.chunks_mut(rows * cols)) {
                lane.mul_add(MatMut::new(out, rows, cols), a, b);
            }
        }
        Op::Concat(_, axis) => {
            let (width, mut at) = (shape[*axis..].iter().product(), 0);
            for part in of {
                let own = part.shape()[*axis..].iter().product();
                for (out, run) in out.chunks_mut(width).zip(part.dense().chunks(own)) {
                    out[at..][..own].copy_from_slice(run);
                }
                at += own;
            }
        }
        Op::Sum(_, axis) => {
            let (len, width) = (of[0].axes[*axis].0, shape[*axis..].iter().product());
            let (ones, all, lines) = (vec![one; len], of[0].dense(), out.len());
            if width == 1 {
                let (all, ones) = (MatRef::new(&all, lines, len), MatRef::new(&ones, len, 1));
                lane.mul_add(MatMut::new(&mut out, lines, 1), all, ones);
            } else {
                for (out, block) in out.chunks_mut(width).zip(all.chunks(len * width)) {
                    let (ones, block) =
                        (MatRef::new(&ones, 1, len), MatRef::new(block, len, width));
                    lane.mul_add(MatMut::new(out, 1, width), ones, block);
                }
            }
        }
        Op::Input(_) | Op::Result(_) | Op::View(..) => unreachable!("these compute nothing"),
    }
    out
}

impl Circuit {
    /// The entries of a step's result, in C order. `leaf` gives those of each share that it reads,
    /// and may give more. The result is `None` once it is `cancelled`.
    ///
    /// # Errors
    /// Those of `leaf`.
    pub fn evaluate<'a, L: Lane, E>(
        &self,
        step: usize,
        lane: &L,
        leaf: impl Fn(Leaf) -> Result<Cow<'a, [L::Word]>, E>,
        cancelled: &dyn Fn() -> bool,
    ) -> Result<Option<Vec<L::Word>>, E> {
        let (nodes, needed) = (&self.layout.nodes, &self.needed[step]);
        let mut last_use = HashMap::new();
        for &node in needed {
            last_use.extend(nodes[node].operands().into_iter().map(|operand| (operand, node)));
        }
        // Empty arrays have no entry here.
        let mut values = HashMap::<usize, Tensor<L::Word>>::new();
        for &node in needed.iter().filter(|&&node| !self.shapes[node].contains(&0)) {
            if cancelled() {
                return Ok(None);
            }
            let (op, shape, operands) = (&nodes[node], &self.shapes[node], nodes[node].operands());
            let of: Vec<_> = operands.iter().filter_map(|operand| values.get(operand)).collect();
            let value = match op {
                Op::Input(input) => Tensor::new(leaf(Leaf::Input(*input))?, shape),
                Op::Result(step) => Tensor::new(leaf(Leaf::Result(*step))?, shape),
                Op::View(_, starts, axes) => of[0].view(starts, axes),
                Op::MatMul(..) | Op::Sum(..) if of.is_empty() => {
                    Tensor::new(vec![L::Word::default(); shape.iter().product()].into(), shape)
                }
                _ => Tensor::new(apply(lane, op, &of, shape).into(), shape),
            };
            values.insert(node, value);
            for operand in operands.iter().filter(|operand| last_use[operand] == node) {
                values.remove(operand);
            }
        }
        let result = values.get(&self.steps()[step].node);
        Ok(Some(result.map(|result| result.dense().into_owned()).unwrap_or_default()))
    }
}
