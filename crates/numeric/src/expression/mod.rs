//! An expression in matrices, as its user wrote it.

mod constant;
mod parser;
mod scanner;
mod syntax;
mod terms;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

pub(crate) use constant::Constant;
pub(crate) use syntax::{Index, Reduction, Syntax};
pub(crate) use terms::product;

use crate::{NumericError, Term};

/// What is to be computed of the inputs, which are named A, B, C, … in order. It means what it
/// would in NumPy.
///
/// It may have `+`, `-`, `@` (the matrix product, also written `AB`), `*` (the entrywise one), `/` by
/// a number, `**` to a whole power, parentheses, `.T`, slices, and the functions `sum`, `mean`,
/// `vstack`, `hstack` and `ridge`. Statements such as `x = A + B;` name parts of it.
///
/// ```
/// use crossalign_numeric::Expression;
///
/// let expression: Expression = "2ABA - C*D + 3*E".parse()?;
/// assert_eq!(expression.to_string(), "2*A@B@A - C*D + 3*E");
/// assert!("x = vstack(A, B); x.T @ x / 10".parse::<Expression>().is_ok());
/// # Ok::<(), crossalign_numeric::NumericError>(())
/// ```
#[derive(Clone)]
pub struct Expression {
    /// On one line. It reads as the same expression.
    text: String,
    /// Each after those that it reads, with its position in the text as it was given. All lead to
    /// the last, which is the result.
    pub(crate) nodes: Vec<(Syntax, usize)>,
    terms: Option<Vec<Term>>,
}

impl Expression {
    /// The matrix product of so many inputs, in order.
    #[doc(hidden)]
    pub fn chain(inputs: usize) -> Self {
        let mut nodes = vec![(Syntax::Input(0), 1)];
        for input in 1..inputs {
            let left = nodes.len() - 1;
            let next = [Syntax::Input(input), Syntax::MatMul(left, left + 1)];
            nodes.extend(next.map(|node| (node, 2 * input)));
        }
        let terms = vec![Term::chain(0..inputs)];
        Self { text: terms::text(&terms), nodes, terms: Some(terms) }
    }

    /// Its terms, if it is written as a sum of whole multiples of plain products.
    #[doc(hidden)]
    pub fn terms(&self) -> Option<&[Term]> {
        self.terms.as_deref()
    }

    /// Whether it is the product of so many inputs, in order.
    #[doc(hidden)]
    pub fn is_chain(&self, inputs: usize) -> bool {
        self.terms() == Some(&[Term::chain(0..inputs)])
    }

    /// Whether it never multiplies one input by another, or by itself.
    #[doc(hidden)]
    pub fn is_linear(&self) -> bool {
        let is_product = |node: &Syntax| {
            matches!(node, Syntax::Mul(..) | Syntax::MatMul(..) | Syntax::Ridge(..))
        };
        !self.nodes.iter().any(|(node, _)| is_product(node))
    }

    /// The number of inputs that it takes.
    pub fn inputs(&self) -> usize {
        self.variables().max().map_or(0, |last| last + 1)
    }

    /// Refuses a number of inputs that does not pair off with the variables.
    pub(crate) fn check_inputs(&self, found: usize) -> Result<(), NumericError> {
        if let Some(variable) = self.variables().find(|&variable| variable >= found) {
            return Err(NumericError::MissingInput { variable, found });
        }
        match (0..found).find(|&input| self.variables().all(|variable| variable != input)) {
            Some(input) => Err(NumericError::UnusedInput { input }),
            None => Ok(()),
        }
    }

    fn variables(&self) -> impl Iterator<Item = usize> {
        let input = |node: &(Syntax, usize)| match node.0 {
            Syntax::Input(input) => Some(input),
            _ => None,
        };
        self.nodes.iter().filter_map(input)
    }
}

impl FromStr for Expression {
    type Err = NumericError;

    fn from_str(text: &str) -> Result<Self, NumericError> {
        let (nodes, text) = parser::parse(text)?;
        let terms = terms::of(&nodes);
        Ok(Self { text: terms.as_deref().map_or(text, terms::text), nodes, terms })
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

impl fmt::Debug for Expression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Expression({self})")
    }
}

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl Eq for Expression {}

impl Hash for Expression {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.text.hash(state);
    }
}
