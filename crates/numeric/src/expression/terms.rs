//! Expressions that are sums of plain products, such as `2*A@B - C*D`, and how they print.

use super::Syntax;
use crate::Term;
use crate::error::Variable;

/// The most occurrences of variables in such a sum.
const MOST_OCCURRENCES: usize = 64;

/// The terms of an expression, if it has that form.
pub(super) fn of(nodes: &[(Syntax, usize)]) -> Option<Vec<Term>> {
    let (mut terms, mut rest) = (Vec::new(), nodes.len() - 1);
    while let Syntax::Add(left, right) = nodes[rest].0 {
        terms.push(term(nodes, right)?);
        rest = left;
    }
    terms.push(term(nodes, rest)?);
    terms.reverse();
    let occurrences: usize = terms.iter().map(|term| term.factors.len()).sum();
    (occurrences <= MOST_OCCURRENCES).then_some(terms)
}

fn term(nodes: &[(Syntax, usize)], node: usize) -> Option<Term> {
    let (coefficient, mut rest) = match &nodes[node].0 {
        Syntax::Scale(of, by) => (by.whole()?, *of),
        _ => (1, node),
    };
    let input =
        |node: usize| if let Syntax::Input(input) = nodes[node].0 { Some(input) } else { None };
    let (entrywise, mut factors) = (!matches!(nodes[rest].0, Syntax::MatMul(..)), Vec::new());
    while let (&Syntax::Mul(left, right), true) | (&Syntax::MatMul(left, right), false) =
        (&nodes[rest].0, entrywise)
    {
        factors.push(input(right)?);
        rest = left;
    }
    factors.push(input(rest)?);
    factors.reverse();
    Some(Term { coefficient, entrywise, factors })
}

/// A term as text, without its coefficient.
pub(crate) fn product(term: &Term) -> String {
    let names: Vec<_> = term.factors.iter().map(|&input| Variable(input).to_string()).collect();
    names.join(if term.entrywise { "*" } else { "@" })
}

pub(super) fn text(terms: &[Term]) -> String {
    let mut text = String::new();
    for term in terms {
        text += match (text.is_empty(), term.coefficient < 0) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        if term.coefficient.unsigned_abs() != 1 {
            text += &format!("{}*", term.coefficient.unsigned_abs());
        }
        text += &product(term);
    }
    text
}
