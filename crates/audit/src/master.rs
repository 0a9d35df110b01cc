//! What the answers show the master.
//!
//! An answer is a sum of terms, each a product of one block from every share, times a public
//! factor. A term is *hidden* if its vector of factors over the servers is noise, apart from its
//! part in the result.

use crossalign_codec::Map;
use crossalign_field::{Field, Matrix};
use crossalign_protocol::Dealing;

use crate::seeds::Judged;
use crate::span::{Span, columns_from};

/// Bases of the vectors of three kinds of term, which overlap.
struct Terms<F> {
    all: Matrix<F>,
    with_data: Matrix<F>,
    with_mask: Matrix<F>,
}

pub(crate) struct View<F> {
    terms: Terms<F>,
    /// The noise that each different kind of dealer adds.
    noises: Vec<Matrix<F>>,
    /// Whether that noise also masks results on their way between servers.
    reshares: bool,
    /// How many servers it takes to know all the noise.
    insiders: usize,
    honest: Span<F>,
    /// From all servers' answers to the result.
    decoding: Matrix<F>,
}

impl<F: Field> View<F> {
    pub(crate) fn new(
        code: &Judged<F>,
        map: &Map,
        dealers: Dealing,
        dealt: impl FnOnce() -> Vec<Matrix<F>>,
    ) -> Self {
        let (codec, servers) = (code.codec, code.codec.answers().servers());
        let mut terms = Terms::of(code, map);
        let (carried, mut noises): (Vec<_>, Vec<_>) =
            code.resharings().map(|matrix| (matrix.column(0), columns_from(&matrix, 1))).unzip();
        noises.dedup();
        let reshares = !carried.is_empty();
        if reshares {
            let round = Matrix::from_columns(servers, &carried);
            for basis in [&mut terms.all, &mut terms.with_data, &mut terms.with_mask] {
                *basis = &round * basis;
            }
        } else if dealers == Dealing::Nobody {
            noises.push(Matrix::zeros(servers, 0));
        } else {
            noises = dealt();
        }
        let responders = codec.answers().first_responders();
        let decoding = codec.decoding(&responders);
        let entry = |i, server| decoding.row(i).get(server).copied().unwrap_or(F::ZERO);
        Self {
            terms,
            noises,
            reshares,
            insiders: if let Dealing::Servers(count) = dealers { count } else { usize::MAX },
            honest: Span::of(&codec.answers().extension(&responders)),
            decoding: Matrix::from_fn(decoding.rows(), servers, entry),
        }
    }

    /// Honest answers decode alike from any responders, so one set of them is enough to check.
    pub(crate) fn noise_vanishes(&self) -> bool {
        let vanishes = |columns| self.honest.holds(columns) && (&self.decoding * columns).is_zero();
        self.honest.holds(&self.terms.all)
            && self.noises.iter().chain([&self.terms.with_mask]).all(vanishes)
    }

    /// Products of masks alone say nothing about the data, and need no cover.
    pub(crate) fn is_private_alone(&self) -> bool {
        let mut noise = Span::zero(self.decoding.cols());
        self.noises.iter().for_each(|columns| noise.add(columns));
        self.result_is_unmasked() && noise.holds(&self.beyond_result(&self.terms.with_data))
    }

    /// Servers know their shares, which ties the masks to the data. So every term needs cover, from
    /// whichever dealer is left outside the coalition.
    pub(crate) fn is_private_with(&self, servers: usize) -> bool {
        let mut exposed = Span::of(&self.beyond_result(&self.terms.all));
        if self.reshares {
            // The coalition holds each server's result under that server's masks, so those must
            // not show in the answers either.
            self.noises.iter().for_each(|masks| exposed.add(masks));
        }
        let exposed = exposed.basis();
        let covers = |noise| Span::of(noise).holds(&exposed);
        let covered = servers < self.insiders && self.noises.iter().all(covers);
        self.result_is_unmasked() && (exposed.is_zero() || covered)
    }

    /// A term with a mask has no part in the result. If decoding keeps one, no noise can hide it.
    fn result_is_unmasked(&self) -> bool {
        (&self.decoding * &self.terms.with_mask).is_zero()
    }

    /// The changes to the answers that leave the result as it is.
    fn beyond_result(&self, terms: &Matrix<F>) -> Matrix<F> {
        terms * &(&self.decoding * terms).null_space()
    }
}

impl<F: Field> Terms<F> {
    /// Multiplies the shares in one at a time, keeping only bases, so that N sources cost N steps.
    fn of(code: &Judged<F>, map: &Map) -> Self {
        let (codec, servers) = (code.codec, code.codec.answers().servers());
        let layout = codec.layout();
        let mut totals = [(); 3].map(|()| Span::zero(servers));
        for group in 0..layout.groups {
            for factors in map.shares_in_terms(layout.inputs.len()) {
                let weights = Matrix::from_fn(servers, 1, |server, _| codec.weight(server, group));
                let none = || Matrix::zeros(servers, 0);
                let mut terms = Self { all: weights, with_data: none(), with_mask: none() };
                let Some((&last, rest)) = factors.split_last() else { continue };
                let times = |terms: &Self, source: usize, spans: &mut [Span<F>; 3]| {
                    terms.multiply(code.encoding(source, group), layout.data_blocks(source), spans);
                };
                for &source in rest {
                    let mut spans = [(); 3].map(|()| Span::zero(servers));
                    times(&terms, source, &mut spans);
                    terms = Self::from_spans(&spans);
                }
                times(&terms, last, &mut totals);
            }
        }
        Self::from_spans(&totals)
    }

    fn from_spans(spans: &[Span<F>; 3]) -> Self {
        let [all, with_data, with_mask] = spans.each_ref().map(Span::basis);
        Self { all, with_data, with_mask }
    }

    /// Adds these terms times each column of `encoding`, whose first `data` columns are for data.
    fn multiply(&self, encoding: &Matrix<F>, data: usize, spans: &mut [Span<F>; 3]) {
        let [all, with_data, with_mask] = spans;
        let masks = columns_from(encoding, data);
        let data = Matrix::from_fn(encoding.rows(), data, |i, j| encoding[(i, j)]);
        all.add_products(&self.all, encoding);
        with_data.add_products(&self.all, &data);
        with_data.add_products(&self.with_data, &masks);
        with_mask.add_products(&self.all, &masks);
        with_mask.add_products(&self.with_mask, &data);
    }
}
