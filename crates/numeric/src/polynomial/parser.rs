//! From text to the terms of an expression.

use crate::NumericError;
use crate::Term;

/// The most occurrences of variables in one expression.
const MOST_OCCURRENCES: usize = 64;

const VARIABLE: &str = "a variable is needed here; the inputs are named A, B, C and so on";
const OPERATOR: &str = "only @, *, + or - can follow a variable";
const PARENTHESES: &str = "parentheses are not supported; multiply them out, as in A@C + B@C";
const MIXED: &str = "a term cannot mix matrix products (A@B or AB) with entrywise ones (A*B); \
                     compute it in two steps";
const CONSTANT: &str = "a term cannot be a constant; give the constant as an input";
const LATE_NUMBER: &str = "a number can only begin a term, as in 2*A@B";
const FRACTION: &str = "a coefficient must be a whole number; scale an input instead";
const TRANSPOSE: &str = "transposes are not supported; give the transposed matrix as an input";
const POWER: &str = "powers are not supported; repeat the variable, as in A@A or A*A";
const LONG_NUMBER: &str = "this coefficient is beyond int64; scale an input instead";
const TOO_MANY: &str = "variables can occur 64 times in all; split the expression";

pub(super) fn terms(text: &str) -> Result<Vec<Term>, NumericError> {
    let mut parser = Parser { characters: text.chars().collect(), at: 0, occurrences: 0 };
    let mut terms = Vec::new();
    loop {
        let negative = parser.take('-');
        if !negative && !parser.take('+') && !terms.is_empty() {
            return if parser.peek().is_none() {
                Ok(terms)
            } else {
                Err(parser.unexpected(OPERATOR))
            };
        }
        terms.push(parser.term(negative)?);
    }
}

struct Parser {
    characters: Vec<char>,
    at: usize,
    occurrences: usize,
}

impl Parser {
    fn term(&mut self, negative: bool) -> Result<Term, NumericError> {
        let coefficient = self.coefficient(negative)?;
        let mut factors = vec![self.variable()?];
        let mut kind = None;
        while let Some(joint @ ('@' | '*' | 'A'..='Z')) = self.peek() {
            let (at, entrywise) = (self.at, joint == '*');
            if entrywise && self.characters.get(at + 1) == Some(&'*') {
                return Err(refusal(at, POWER));
            }
            self.at += usize::from(!joint.is_ascii_uppercase());
            factors.push(self.variable()?);
            if *kind.get_or_insert(entrywise) != entrywise {
                return Err(refusal(at, MIXED));
            }
        }
        Ok(Term { coefficient, entrywise: kind.unwrap_or(true), factors })
    }

    fn coefficient(&mut self, negative: bool) -> Result<i64, NumericError> {
        if !self.peek().is_some_and(|next| next.is_ascii_digit()) {
            return Ok(if negative { -1 } else { 1 });
        }
        let start = self.at;
        let digits: String =
            self.characters[start..].iter().take_while(|c| c.is_ascii_digit()).collect();
        self.at += digits.len();
        match self.peek() {
            None | Some('+' | '-') => return Err(refusal(start, CONSTANT)),
            Some('*') => self.at += 1,
            _ => {}
        }
        let sign = if negative { "-" } else { "" };
        format!("{sign}{digits}").parse().map_err(|_| refusal(start, LONG_NUMBER))
    }

    fn variable(&mut self) -> Result<usize, NumericError> {
        let Some(letter @ 'A'..='Z') = self.peek() else { return Err(self.unexpected(VARIABLE)) };
        self.occurrences += 1;
        if self.occurrences > MOST_OCCURRENCES {
            return Err(refusal(self.at, TOO_MANY));
        }
        self.at += 1;
        Ok(letter as usize - 'A' as usize)
    }

    /// Moves past white space, and shows what follows.
    fn peek(&mut self) -> Option<char> {
        self.at += self.characters[self.at..].iter().take_while(|c| c.is_whitespace()).count();
        self.characters.get(self.at).copied()
    }

    fn take(&mut self, wanted: char) -> bool {
        let found = self.peek() == Some(wanted);
        self.at += usize::from(found);
        found
    }

    /// Refuses the next character, by what its writer is likely to have meant.
    fn unexpected(&self, otherwise: &'static str) -> NumericError {
        let problem = match self.characters[self.at..] {
            ['(' | ')', ..] => PARENTHESES,
            ['.', 'T', ..] | ['\'', ..] => TRANSPOSE,
            ['.' | '/', '0'..='9', ..] => FRACTION,
            ['^', ..] => POWER,
            ['0'..='9', ..] => LATE_NUMBER,
            _ => otherwise,
        };
        refusal(self.at, problem)
    }
}

fn refusal(index: usize, problem: &'static str) -> NumericError {
    NumericError::BadExpression { position: index + 1, problem }
}
