//! What is known of an array's entries, block by block, where it was stacked from unlike parts.

use crossalign_codec::{Op, ViewAxis};

/// An array of more blocks is taken as one.
const MOST_BLOCKS: usize = 64;

/// What is known of one entry. The default stands for zero.
pub(super) trait Entry: Clone + Default {
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// The sum of so many entries like this.
    fn summed(&self, count: usize) -> Self;
    /// What holds of both.
    fn either(&self, other: &Self) -> Self;
}

#[derive(Clone)]
pub(super) struct Blocks<T> {
    shape: Vec<usize>,
    /// Where a block begins along each axis.
    starts: Vec<Vec<usize>>,
    /// In C order.
    entries: Vec<T>,
}

/// The first index of each block, in C order.
fn corners(starts: &[Vec<usize>]) -> Vec<Vec<usize>> {
    starts.iter().fold(vec![Vec::new()], |corners, starts| {
        corners
            .iter()
            .flat_map(|it| starts.iter().map(|&start| [&it[..], &[start]].concat()))
            .collect()
    })
}

fn union(a: &[usize], b: &[usize]) -> Vec<usize> {
    Vec::from_iter(std::collections::BTreeSet::from_iter(a.iter().chain(b).copied()))
}

/// Each block's start and length, along an axis of this `len`.
fn spans(starts: &[usize], len: usize) -> impl Iterator<Item = (usize, usize)> {
    let ends = starts.iter().skip(1).copied().chain([len]);
    starts.iter().zip(ends).map(|(&start, end)| (start, end - start))
}

impl<T: Entry> Blocks<T> {
    pub fn uniform(shape: &[usize], entry: T) -> Self {
        Self::new(shape, vec![vec![0]; shape.len()], |_| entry.clone())
    }

    fn new(shape: &[usize], mut starts: Vec<Vec<usize>>, entry: impl Fn(&[usize]) -> T) -> Self {
        starts.iter_mut().zip(shape).for_each(|(starts, len)| starts.retain(|start| start < len));
        let entries = Vec::from_iter(corners(&starts).iter().map(|corner| entry(corner)));
        let blocks = Self { shape: shape.into(), starts, entries };
        if blocks.entries.len() > MOST_BLOCKS { Self::uniform(shape, blocks.all()) } else { blocks }
    }

    /// What holds of every entry.
    pub fn all(&self) -> T {
        self.entries.iter().fold(T::default(), |all, it| all.either(it))
    }

    /// Each block's first index, and what is known of its entries.
    pub fn iter(&self) -> impl Iterator<Item = (Vec<usize>, &T)> {
        corners(&self.starts).into_iter().zip(&self.entries)
    }

    pub fn at(&self, index: &[usize]) -> &T {
        let block = |(starts, at): (&Vec<usize>, _)| {
            (starts.len(), starts.partition_point(|it| it <= at) - 1)
        };
        &self.entries
            [self.starts.iter().zip(index).map(block).fold(0, |all, (len, at)| all * len + at)]
    }

    pub fn map(&self, change: impl Fn(&T) -> T) -> Self {
        Self { entries: self.entries.iter().map(change).collect(), ..self.clone() }
    }

    /// Those of an operation with operands, which gives this shape.
    pub fn of(op: &Op, of: &[&Self], shape: &[usize]) -> Self {
        match op {
            Op::Add(..) => {
                Self::new(shape, of[0].cuts_with(of[1]), |at| of[0].at(at).plus(of[1].at(at)))
            }
            Op::Mul(..) => {
                Self::new(shape, of[0].cuts_with(of[1]), |at| of[0].at(at).times(of[1].at(at)))
            }
            Op::MatMul(..) => of[0].matmul(of[1], shape),
            Op::Sum(_, axis) => of[0].sum(*axis),
            Op::View(_, starts, axes) => of[0].view(starts, axes, shape),
            Op::Concat(_, axis) => {
                of[1..].iter().fold(of[0].clone(), |all, it| all.beside(it, *axis))
            }
            _ => {
                unreachable!("a graph scales by nodes of its own, and the others have no operands")
            }
        }
    }

    fn cuts_with(&self, other: &Self) -> Vec<Vec<usize>> {
        self.starts.iter().zip(&other.starts).map(|(a, b)| union(a, b)).collect()
    }

    pub fn sum(&self, axis: usize) -> Self {
        let (mut shape, mut starts) = (self.shape.clone(), self.starts.clone());
        let (len, along) = (shape.remove(axis), starts.remove(axis));
        starts.iter_mut().for_each(|starts| *starts = union(starts, &[0]));
        Self::new(&shape, starts, |at| {
            let part =
                |(start, len)| self.at(&[&at[..axis], &[start], &at[axis..]].concat()).summed(len);
            spans(&along, len).map(part).fold(T::default(), |sum, part| sum.plus(&part))
        })
    }

    fn matmul(&self, other: &Self, shape: &[usize]) -> Self {
        let (rows, mut starts) = (shape.len() - 2, self.cuts_with(other));
        (starts[rows], starts[rows + 1]) =
            (self.starts[rows].clone(), other.starts[rows + 1].clone());
        let inner = union(&self.starts[rows + 1], &other.starts[rows]);
        Self::new(shape, starts, |at| {
            let part = |(start, len)| {
                let left = self.at(&[&at[..=rows], &[start]].concat());
                left.times(other.at(&[&at[..rows], &[start, at[rows + 1]]].concat())).summed(len)
            };
            spans(&inner, other.shape[rows])
                .map(part)
                .fold(T::default(), |sum, part| sum.plus(&part))
        })
    }

    fn view(&self, first: &[usize], axes: &[ViewAxis], shape: &[usize]) -> Self {
        let of_axis = |view: &ViewAxis| {
            let reached = |along: usize| {
                let (first, step) = (first[along], view.step.unsigned_abs());
                self.starts[along].iter().filter_map(move |&start| match view.step > 0 {
                    true => Some(start.checked_sub(first)?.div_ceil(step)),
                    false => Some(first.checked_sub(start)?.checked_div(step)? + 1),
                })
            };
            union(&Vec::from_iter(view.along.into_iter().flat_map(reached)), &[0])
        };
        Self::new(shape, axes.iter().map(of_axis).collect(), |at| {
            let mut index = first.to_vec();
            for (along, moved) in
                axes.iter().zip(at).filter_map(|(it, &at)| Some((it.along?, it.step * at as isize)))
            {
                index[along] = index[along].wrapping_add_signed(moved);
            }
            self.at(&index).clone()
        })
    }

    fn beside(&self, other: &Self, axis: usize) -> Self {
        let (mut shape, mut starts, len) =
            (self.shape.clone(), self.cuts_with(other), self.shape[axis]);
        shape[axis] += other.shape[axis];
        starts[axis] = union(
            &self.starts[axis],
            &Vec::from_iter(other.starts[axis].iter().map(|it| len + it)),
        );
        Self::new(&shape, starts, |at| match at[axis].checked_sub(len) {
            None => self.at(at).clone(),
            Some(own) => other.at(&[&at[..axis], &[own], &at[axis + 1..]].concat()).clone(),
        })
    }
}
