//! The signs, words and numbers in the text of an expression.

use super::Constant;
use crate::NumericError;

pub(super) const LONG_NUMBER: &str = "this number has too many digits; scale an input instead";

pub(super) struct Scanner {
    characters: Vec<char>,
    /// The characters that have been read.
    pub at: usize,
    /// Whether the end of a line ends the statement.
    pub stops_at_lines: bool,
}

pub(super) fn refusal(index: usize, problem: &'static str) -> NumericError {
    NumericError::BadExpression { position: index + 1, problem }
}

impl Scanner {
    pub fn new(text: &str) -> Self {
        Self { characters: text.chars().collect(), at: 0, stops_at_lines: false }
    }

    /// Moves past white space, and shows what follows.
    pub fn peek(&mut self) -> Option<char> {
        let is_space = |c: &&char| c.is_whitespace() && !(self.stops_at_lines && **c == '\n');
        self.at += self.characters[self.at..].iter().take_while(is_space).count();
        self.characters.get(self.at).copied()
    }

    /// Where the next sign, word or number begins.
    pub fn position(&mut self) -> usize {
        self.peek();
        self.at
    }

    pub fn take(&mut self, wanted: &str) -> bool {
        let mut next = self.position()..;
        let found =
            wanted.chars().all(|c| next.next().and_then(|at| self.characters.get(at)) == Some(&c));
        self.at += if found { wanted.len() } else { 0 };
        found
    }

    pub fn expect(&mut self, wanted: &str, problem: &'static str) -> Result<(), NumericError> {
        if self.take(wanted) { Ok(()) } else { Err(self.unexpected(problem)) }
    }

    /// Takes a semicolon, or the end of a line as one.
    pub fn end_statement(&mut self) -> bool {
        if self.peek() == Some('\n') {
            self.characters[self.at] = ';';
        }
        self.take(";")
    }

    fn run(&mut self, belongs: impl Fn(&char) -> bool) -> String {
        let run: String = self.characters[self.at..].iter().take_while(|c| belongs(c)).collect();
        self.at += run.len();
        run
    }

    /// A name in lower case.
    pub fn name(&mut self) -> Option<String> {
        let is_letter = |c: char| c.is_ascii_lowercase() || c == '_';
        self.peek().filter(|&c| is_letter(c))?;
        Some(self.run(|&c| is_letter(c) || c.is_ascii_digit()))
    }

    /// A name that `=` follows.
    pub fn keyword(&mut self) -> Option<String> {
        let start = self.at;
        let name = self.name().filter(|_| self.take("="));
        self.at = if name.is_some() { self.at } else { start };
        name
    }

    pub fn is_at_number(&mut self) -> bool {
        let start = self.position();
        matches!(self.characters[start..], ['0'..='9', ..] | ['.', '0'..='9', ..])
    }

    /// Whether the parentheses that open here hold a comma of their own.
    pub fn is_at_tuple(&self) -> bool {
        let mut depth = 0;
        let inside = self.characters[self.at..].iter().map_while(|&c| {
            depth += i32::from("([".contains(c)) - i32::from(")]".contains(c));
            (depth > 0).then_some((c, depth))
        });
        { inside }.any(|it| it == (',', 1))
    }

    /// An exponent takes a small e, since `2E-3A` is a sum of two inputs.
    pub fn number(&mut self) -> Result<Constant, NumericError> {
        let (start, mut digits) = (self.position(), self.run(char::is_ascii_digit));
        let (mut power, mut is_float) = (0, false);
        if matches!(self.characters[self.at..], ['.', ..]) {
            self.at += 1;
            let fraction = self.run(char::is_ascii_digit);
            (power, is_float) = (-(fraction.len() as i64), true);
            digits += &fraction;
        }
        if let ['e', sign @ ('0'..='9'), ..] | ['e', sign @ ('+' | '-'), '0'..='9', ..] =
            self.characters[self.at..]
        {
            self.at += 1 + usize::from(!sign.is_ascii_digit());
            let exponent = i64::from(self.run(char::is_ascii_digit).parse().unwrap_or(i32::MAX));
            (power, is_float) = (power + if sign == '-' { -exponent } else { exponent }, true);
        }
        Constant::decimal(&digits, power, is_float).ok_or(refusal(start, LONG_NUMBER))
    }

    /// Refuses the next character, by what its writer is likely to have meant.
    pub fn unexpected(&mut self, otherwise: &'static str) -> NumericError {
        let start = self.position();
        let problem = match self.characters[start..] {
            ['\'', ..] => "write a transpose as A.T",
            ['^', ..] => "write an entrywise power as A**2, and a matrix power as A@A",
            ['<' | '>', ..] | ['=' | '!', '=', ..] => "servers cannot compare secret numbers",
            ['0'..='9', ..] if self.at > 0 && self.characters[self.at - 1] == 'E' => {
                "E is an input; write an exponent with a small e, as in 1e5"
            }
            _ => otherwise,
        };
        refusal(self.at, problem)
    }

    /// All the text, on one line.
    pub fn line(&self) -> String {
        String::from_iter(&self.characters).split_whitespace().collect::<Vec<_>>().join(" ")
    }
}
