//! How unequal the weights are with which secrets are added up in a result.
//!
//! The master decodes a whole number such as w₁·a + w₂·b. Modulo w₁ that is the low digits of b alone,
//! so a large weight separates the terms, even where the float that it stands for could not.

use crossalign_codec::Op;

use super::blocks::{Blocks, Entry};
use super::graph::{Graph, Node};
use crate::expression::Constant;

/// Stands for weights that are too long to follow.
const ENDLESS: i64 = 1 << 20;

/// The terms of an entry; none if it is zero.
#[derive(Clone, Default)]
pub(super) struct Weights(Option<Terms>);

/// Weights are counted in bits.
#[derive(Clone)]
struct Terms {
    /// They are whole multiples of this odd fraction, times two to the `exponent`.
    unit: Constant,
    exponent: i64,
    /// The bits of an input's whole numbers; `None` if the terms are public.
    digits: Option<i64>,
    largest: i64,
    /// The weight against a public term, which counts once a secret multiplies it.
    to_public: i64,
}

/// The weights in a graph's result. An input's whole numbers have so many `bits`, and are its entries
/// times two to the power in `scales`; one that is all zeros has none. Each constant counts as `applied`
/// gives it.
pub(super) fn of_result(
    graph: &Graph,
    (scales, bits): (&[Option<i32>], i64),
    applied: impl Fn(&Constant) -> Constant,
) -> Blocks<Weights> {
    let term =
        |(unit, exponent), digits| Terms { unit, exponent, digits, largest: 0, to_public: 0 };
    let mut all = Vec::<Blocks<Weights>>::new();
    for (node, shape) in graph.nodes.iter().zip(&graph.shapes) {
        let of = Vec::from_iter(node.operands().into_iter().map(|node| &all[node]));
        let uniform = |terms| Blocks::uniform(shape, Weights(terms));
        all.push(match node {
            Node::Plain(Op::Input(input)) => {
                uniform(scales[*input].map(|it| term((1.into(), (-it).into()), Some(bits))))
            }
            Node::Plain(Op::One) => uniform(Some(term((1.into(), 0), None))),
            Node::Plain(op) => Blocks::of(op, &of, shape),
            Node::Scale(_, by) => {
                let by = Weights(applied(by).odd_part().map(|it| term(it, None)));
                of[0].map(|it| it.times(&by))
            }
            Node::Ridge(..) => uniform(of[0].all().times(&of[1].all()).0),
        });
    }
    all.swap_remove(graph.result)
}

impl Weights {
    /// The bits of the largest weight of a secret.
    pub fn largest(&self) -> i64 {
        self.0.as_ref().filter(|it| it.digits.is_some()).map_or(0, |it| it.largest)
    }
}

impl Entry for Weights {
    fn plus(&self, other: &Self) -> Self {
        let (Some(a), Some(b)) = (&self.0, &other.0) else {
            return Self(self.0.clone().or(other.0.clone()));
        };
        let (a, b) = if a.digits.is_some() { (a, b) } else { (b, a) };
        let exponent = a.exponent.min(b.exponent);
        let (unit, odd) = match Constant::in_common(&[a.unit.clone(), b.unit.clone()]) {
            Some((unit, weights)) => (unit, [0, 1].map(|side| weights[side].bits())),
            None => (1.into(), [ENDLESS; 2]),
        };
        let (own, others) =
            (odd[0] + a.exponent - exponent, odd[1] + b.exponent - exponent + b.largest);
        Self(Some(match (a.digits, b.digits) {
            // A whole number that is at most as long as an input only shifts the secret.
            (Some(digits), None) => {
                Terms { to_public: a.to_public.max(own).max(others - digits), ..a.clone() }
            }
            (digits, _) => {
                let (largest, to_public) =
                    (others.max(own + a.largest), a.to_public.max(b.to_public));
                Terms { unit, exponent, digits, largest, to_public }
            }
        }))
    }

    fn times(&self, other: &Self) -> Self {
        let (Some(a), Some(b)) = (&self.0, &other.0) else { return Self(None) };
        let (unit, to_public) = (a.unit.times(&b.unit), (a.to_public + b.to_public).min(ENDLESS));
        let are_secret = a.digits.and(b.digits).is_some();
        let more = if unit.is_none() { ENDLESS } else { to_public * i64::from(are_secret) };
        Self(Some(Terms {
            unit: unit.unwrap_or(1.into()),
            exponent: (a.exponent + b.exponent).clamp(-ENDLESS, ENDLESS),
            digits: a.digits.or(b.digits),
            largest: (a.largest + b.largest + more).min(ENDLESS),
            to_public: if are_secret { 0 } else { to_public },
        }))
    }

    fn summed(&self, _: usize) -> Self {
        self.clone()
    }

    fn either(&self, other: &Self) -> Self {
        self.plus(other)
    }
}
