//! From text to the parts of an expression, with Python's order of operations.

use std::collections::HashMap;

use super::scanner::{LONG_NUMBER, Scanner, refusal};
use super::syntax::leading_to;
use super::{Constant, Index, Reduction, Syntax};
use crate::NumericError;

const MOST_NODES: usize = 2048;
const DEEPEST: usize = 48;
const HIGHEST_POWER: i64 = 64;

const OPERAND: &str = "a variable is needed here; the inputs are named A, B, C and so on";
const OPERATOR: &str = "only @, *, /, **, + or - can follow a value";
const FUNCTION: &str = "there is no such function; there are sum, mean, vstack, hstack and ridge";
const NAME: &str = "this name has no value; set it first, as in x = A + B; x.T @ x";
const MIXED: &str = "this could mean two things; write @, and parentheses, as in A*(B@C)";
const NUMBER_IN_PRODUCT: &str = "@ takes no plain number; use * for a multiple";
const DIVISION: &str =
    "only a number other than 0 can divide, since servers cannot divide by secrets";
const POWER: &str = "a power must be a whole number from 1 to 64";
const WHOLE: &str = "a whole number is needed here";
const PENALTY: &str = "ridge takes X, y and a penalty above 0, as in ridge(A, B, 0.1)";
const REDUCTION: &str = "only axis and keepdims can follow, as in sum(A, axis=0, keepdims=True)";
const RESULT: &str = "the last statement must be the result, as in x = A + B; x.T @ x";
const UNCLOSED: &str = "a closing parenthesis or bracket is needed here";
const TOO_LONG: &str = "the expression has too many operations or parentheses; split it";

/// A number times a node, or a number alone. Numbers stay outside products, where they are exact.
#[derive(Clone)]
struct Value(Constant, Option<usize>);

type Parsed<T = Value> = Result<T, NumericError>;

struct Parser {
    text: Scanner,
    nodes: Vec<(Syntax, usize)>,
    names: HashMap<String, Value>,
    depth: usize,
}

/// The nodes, and the text on one line.
pub(super) fn parse(text: &str) -> Parsed<(Vec<(Syntax, usize)>, String)> {
    let mut parser =
        Parser { text: Scanner::new(text), nodes: Vec::new(), names: HashMap::new(), depth: 0 };
    while let Some(name) = parser.text.keyword() {
        parser.text.stops_at_lines = true;
        let value = parser.sum()?;
        if !parser.text.end_statement() {
            let problem = if parser.text.peek().is_none() { RESULT } else { OPERATOR };
            return Err(parser.text.unexpected(problem));
        }
        parser.text.stops_at_lines = false;
        parser.names.insert(name, value);
    }
    let (start, result) = (parser.text.position(), parser.sum()?);
    let problem = if parser.text.take(";") { RESULT } else { OPERATOR };
    if parser.text.peek().is_some() {
        return Err(parser.text.unexpected(problem));
    }
    let result = parser.node(result, start)?;
    let nodes = leading_to(parser.nodes, result);
    let has_input = nodes.iter().any(|(node, _)| matches!(node, Syntax::Input(_)));
    has_input.then(|| (nodes, parser.text.line())).ok_or(refusal(start, OPERAND))
}

impl Parser {
    fn push(&mut self, node: Syntax, at: usize) -> Parsed<usize> {
        self.nodes.push((node, at + 1));
        (self.nodes.len() <= MOST_NODES).then(|| self.nodes.len() - 1).ok_or(refusal(at, TOO_LONG))
    }

    fn value(&mut self, node: Syntax, at: usize) -> Parsed {
        Ok(Value(1.into(), Some(self.push(node, at)?)))
    }

    /// A value as one node.
    fn node(&mut self, Value(factor, node): Value, at: usize) -> Parsed<usize> {
        let node = node.map_or_else(|| self.push(Syntax::One, at), Ok)?;
        if factor == 1.into() { Ok(node) } else { self.push(Syntax::Scale(node, factor), at) }
    }

    /// What `inner` reads between brackets, where lines do not matter.
    fn enclosed<T>(
        &mut self,
        close: &str,
        inner: impl FnOnce(&mut Self) -> Parsed<T>,
    ) -> Parsed<T> {
        self.depth += 1;
        (self.depth <= DEEPEST).then_some(()).ok_or(refusal(self.text.at, TOO_LONG))?;
        let outer = std::mem::take(&mut self.text.stops_at_lines);
        let value = inner(self)?;
        self.text.expect(close, UNCLOSED)?;
        (self.text.stops_at_lines, self.depth) = (outer, self.depth - 1);
        Ok(value)
    }

    fn sum(&mut self) -> Parsed {
        let mut sum = self.product()?;
        while let Some('+' | '-') = self.text.peek() {
            let (at, term) = (self.text.at, self.product()?);
            sum = match (&sum, &term) {
                (Value(a, None), Value(b, None)) => {
                    Value(a.plus(b).ok_or(refusal(at, LONG_NUMBER))?, None)
                }
                _ => {
                    let node = Syntax::Add(self.node(sum, at)?, self.node(term, at)?);
                    self.value(node, at)?
                }
            };
        }
        Ok(sum)
    }

    fn product(&mut self) -> Parsed {
        let (mut left, mut has_entrywise) = (self.signed()?, false);
        while let Some(sign @ ('@' | '*' | '/' | 'A'..='Z')) = self.text.peek() {
            let (at, is_implied) = (self.text.at, sign.is_ascii_uppercase());
            self.text.at += usize::from(!is_implied);
            let right = self.signed()?;
            left = match (sign, left.1, right.1) {
                ('/', _, None) => {
                    let by = right.0.reciprocal().ok_or(refusal(at, DIVISION))?;
                    self.multiply(left, Value(by, None), Syntax::Mul, at)?
                }
                ('/', ..) => return Err(refusal(at, DIVISION)),
                ('@', None, _) | ('@', _, None) => return Err(refusal(at, NUMBER_IN_PRODUCT)),
                _ if is_implied && has_entrywise => return Err(refusal(at, MIXED)),
                ('*', a, b) => {
                    has_entrywise |= a.is_some() && b.is_some();
                    self.multiply(left, right, Syntax::Mul, at)?
                }
                _ => self.multiply(left, right, Syntax::MatMul, at)?,
            };
        }
        Ok(left)
    }

    fn multiply(
        &mut self,
        a: Value,
        b: Value,
        how: fn(usize, usize) -> Syntax,
        at: usize,
    ) -> Parsed {
        let factor = a.0.times(&b.0).ok_or(refusal(at, LONG_NUMBER))?;
        Ok(Value(
            factor,
            match (a.1, b.1) {
                (Some(a), Some(b)) => Some(self.push(how(a, b), at)?),
                (a, b) => a.or(b),
            },
        ))
    }

    fn signed(&mut self) -> Parsed {
        let mut is_negative = false;
        while let Some(sign @ ('+' | '-')) = self.text.peek() {
            (self.text.at, is_negative) = (self.text.at + 1, is_negative ^ (sign == '-'));
        }
        let (mut value, at) = (self.suffixed()?, self.text.position());
        if self.text.take("**") {
            let power = self.whole().ok().filter(|power| (1..=HIGHEST_POWER).contains(power));
            let (power, base) = (power.ok_or(refusal(at, POWER))?, value.clone());
            for bit in (0..power.ilog2()).rev() {
                value = self.multiply(value.clone(), value, Syntax::Mul, at)?;
                if power >> bit & 1 == 1 {
                    value = self.multiply(value, base.clone(), Syntax::Mul, at)?;
                }
            }
        }
        Ok(if is_negative { Value(value.0.negated(), value.1) } else { value })
    }

    fn suffixed(&mut self) -> Parsed {
        let mut value = self.atom()?;
        while let (Some(node), at, Some('.' | '[')) =
            (value.1, self.text.position(), self.text.peek())
        {
            if self.text.take("[") {
                let indices = self.enclosed("]", |it| it.list(Self::index))?;
                value.1 = Some(self.push(Syntax::Index(node, indices), at)?);
            } else if self.text.take(".T") {
                value.1 = Some(self.push(Syntax::Transpose(node), at)?);
            } else {
                self.text.at += 1;
                let name = self.text.name().filter(|name| name == "sum" || name == "mean");
                let name = name.filter(|_| self.text.take("("));
                let name =
                    name.ok_or(refusal(at, "only .T, .sum() and .mean() can follow a dot"))?;
                value = self.enclosed(")", |it| it.reduction(value, &name, at))?;
            }
        }
        Ok(value)
    }

    fn atom(&mut self) -> Parsed {
        let at = self.text.position();
        if self.text.is_at_number() {
            Ok(Value(self.text.number()?, None))
        } else if self.text.take("(") {
            self.enclosed(")", Self::sum)
        } else if let Some(name) = self.text.name() {
            match self.text.take("(") {
                true => self.enclosed(")", |it| it.call(&name, at)),
                false if self.text.peek() == Some('.') && name == "np" => {
                    Err(refusal(at, "leave out np."))
                }
                false => self.names.get(&name).cloned().ok_or(refusal(at, NAME)),
            }
        } else if let Some(letter @ 'A'..='Z') = self.text.peek() {
            self.text.at += 1;
            self.value(Syntax::Input(letter as usize - 'A' as usize), at)
        } else {
            Err(self.text.unexpected(OPERAND))
        }
    }

    fn list<T>(&mut self, item: fn(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.text.take(",") && !matches!(self.text.peek(), Some(')' | ']')) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    fn argument(&mut self) -> Parsed<usize> {
        let (at, value) = (self.text.position(), self.sum()?);
        self.node(value, at)
    }

    fn call(&mut self, name: &str, at: usize) -> Parsed {
        match name {
            "sum" | "mean" => {
                let of = self.sum()?;
                self.text.take(",");
                self.reduction(of, name, at)
            }
            "vstack" | "hstack" => {
                let parts = self.parts()?;
                self.value(
                    if name == "vstack" { Syntax::VStack(parts) } else { Syntax::HStack(parts) },
                    at,
                )
            }
            "ridge" => {
                let x = self.argument()?;
                let y = self.text.expect(",", PENALTY).and_then(|()| self.argument())?;
                self.text.expect(",", PENALTY)?;
                match (self.text.position(), self.sum()?) {
                    (_, Value(penalty, None)) if penalty.is_positive() => {
                        self.value(Syntax::Ridge(x, y, penalty), at)
                    }
                    (at, _) => Err(refusal(at, PENALTY)),
                }
            }
            _ => Err(refusal(at, FUNCTION)),
        }
    }

    /// Arguments one by one, or in brackets or parentheses as NumPy wants them.
    fn parts(&mut self) -> Parsed<Vec<usize>> {
        match self.text.peek() {
            Some('[') => self.text.at += 1,
            Some('(') if self.text.is_at_tuple() => {
                self.text.at += 1;
                return self.enclosed(")", |it| it.list(Self::argument));
            }
            _ => return self.list(Self::argument),
        }
        self.enclosed("]", |it| it.list(Self::argument))
    }

    fn reduction(&mut self, of: Value, name: &str, at: usize) -> Parsed {
        let mut how = Reduction { axis: None, keeps_axes: false, is_mean: name == "mean" };
        while !matches!(self.text.peek(), Some(')') | None) {
            let start = self.text.position();
            match self.text.keyword().as_deref() {
                Some("axis") | None if self.text.take("None") => how.axis = None,
                Some("axis") | None if how.axis.is_none() => how.axis = Some(self.whole()?),
                Some("keepdims") if self.text.take("True") => how.keeps_axes = true,
                Some("keepdims") if self.text.take("False") => how.keeps_axes = false,
                _ => return Err(refusal(start, REDUCTION)),
            }
            if !self.text.take(",") {
                break;
            }
        }
        let node = self.node(Value(1.into(), of.1), at)?;
        Ok(Value(of.0, Some(self.push(Syntax::Reduce(node, how), at)?)))
    }

    fn whole(&mut self) -> Parsed<i64> {
        let (at, is_negative) = (self.text.position(), self.text.take("-"));
        let number = match self.text.name() {
            Some(name) => self.names.get(&name).filter(|it| it.1.is_none()).map(|it| it.0.clone()),
            None => self.text.is_at_number().then(|| self.text.number()).transpose()?,
        };
        let number = number.map(|number| if is_negative { number.negated() } else { number });
        number.and_then(|number| number.whole()).ok_or(refusal(at, WHOLE))
    }

    fn index(&mut self) -> Parsed<Index> {
        if self.text.take("None") {
            return Ok(Index::NewAxis);
        }
        let bound = |it: &mut Self| {
            (!matches!(it.text.peek(), Some(':' | ',' | ']'))).then(|| it.whole()).transpose()
        };
        let start = bound(self)?;
        if !self.text.take(":") {
            return start.map(Index::At).ok_or(refusal(self.text.at, WHOLE));
        }
        let (end, at) = (bound(self)?, self.text.position());
        match if self.text.take(":") { bound(self)? } else { None } {
            Some(0) => Err(refusal(at, "a slice cannot have the step 0")),
            step => Ok(Index::Slice(start, end, step.unwrap_or(1))),
        }
    }
}
