//! A polynomial in matrices, and how it prints.

use std::fmt;
use std::str::FromStr;

use super::parser;
use crate::error::Variable;
use crate::{NumericError, Term};

/// A sum of products of the inputs, which are named A, B, C, … in order.
///
/// A term is an optional whole coefficient, and then variables joined either all by `@` (the
/// matrix product, also written `AB`) or all by `*` (the entrywise product).
///
/// ```
/// use crossalign_numeric::Expression;
///
/// let expression: Expression = "2ABA - C*D + 3*E".parse()?;
/// assert_eq!(expression.to_string(), "2*A@B@A - C*D + 3*E");
/// # Ok::<(), crossalign_numeric::NumericError>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Expression {
    terms: Vec<Term>,
}

impl Expression {
    /// The terms, as they were written.
    #[doc(hidden)]
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Refuses a number of inputs that does not pair off with the variables.
    pub(super) fn check_inputs(&self, found: usize) -> Result<(), NumericError> {
        if let Some(variable) = self.occurrences().find(|&variable| variable >= found) {
            return Err(NumericError::MissingInput { variable, found });
        }
        match (0..found).find(|&input| self.occurrences().all(|variable| variable != input)) {
            Some(input) => Err(NumericError::UnusedInput { input }),
            None => Ok(()),
        }
    }

    fn occurrences(&self) -> impl Iterator<Item = usize> {
        self.terms.iter().flat_map(|term| term.factors.iter().copied())
    }
}

/// A term as text, without its coefficient.
pub(super) fn product(term: &Term) -> String {
    let names: Vec<_> = term.factors.iter().map(|&input| Variable(input).to_string()).collect();
    names.join(if term.entrywise { "*" } else { "@" })
}

impl FromStr for Expression {
    type Err = NumericError;

    fn from_str(text: &str) -> Result<Self, NumericError> {
        parser::terms(text).map(|terms| Self { terms })
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = String::new();
        for term in &self.terms {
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
        f.pad(&text)
    }
}
