//! Parsing a `.npy` header: a Python dictionary with three known keys.

use super::MAGIC;
use crate::NpyError;
use crate::limits::MAX_NPY_HEADER_BYTES;

pub(super) struct Header {
    /// NumPy's description of the element type, such as `<f8`.
    pub descr: String,
    pub fortran_order: bool,
    pub shape: Vec<usize>,
    /// Where in the file the elements begin.
    pub data_start: usize,
}

impl Header {
    /// Parses the start of a file that begins with [`MAGIC`].
    pub(super) fn parse(file: &[u8]) -> Result<Self, NpyError> {
        let (length, rest) = match file[MAGIC.len()..] {
            [1, 0, a, b, ref rest @ ..] => (usize::from(u16::from_le_bytes([a, b])), rest),
            [2 | 3, 0, a, b, c, d, ref rest @ ..] => {
                (u32::from_le_bytes([a, b, c, d]) as usize, rest)
            }
            [] | [_] | [1..=3, 0, ..] => return Err(NpyError::HeaderTruncated),
            [major, minor, ..] => return Err(NpyError::Version { major, minor }),
        };
        if length > MAX_NPY_HEADER_BYTES {
            return Err(NpyError::HeaderTooLong { length, limit: MAX_NPY_HEADER_BYTES });
        }
        let text = rest.get(..length).ok_or(NpyError::HeaderTruncated)?;
        let data_start = file.len() - rest.len() + length;
        Parser { rest: &String::from_utf8_lossy(text) }.dictionary(data_start)
    }
}

struct Parser<'a> {
    rest: &'a str,
}

fn damaged(expected: &'static str) -> NpyError {
    NpyError::Header { expected }
}

impl<'a> Parser<'a> {
    fn dictionary(mut self, data_start: usize) -> Result<Header, NpyError> {
        const KEYS: &str = "descr, fortran_order and shape, once each";
        let (mut descr, mut fortran_order, mut shape) = (None, None, None);
        self.require("{")?;
        self.items_until("}", |parser| {
            let key = parser.string()?;
            parser.require(":")?;
            match key {
                "descr" if descr.is_none() => descr = Some(parser.descr()?),
                "fortran_order" if fortran_order.is_none() => {
                    fortran_order = Some(parser.boolean()?)
                }
                "shape" if shape.is_none() => shape = Some(parser.shape()?),
                _ => return Err(damaged(KEYS)),
            }
            Ok(())
        })?;
        if !self.rest.trim().is_empty() {
            return Err(damaged("only padding after the dictionary"));
        }
        let (Some(descr), Some(fortran_order), Some(shape)) = (descr, fortran_order, shape) else {
            return Err(damaged(KEYS));
        };
        Ok(Header { descr, fortran_order, shape, data_start })
    }

    /// Parses items that have commas between them, and perhaps one after the last.
    fn items_until(
        &mut self,
        close: &'static str,
        mut item: impl FnMut(&mut Self) -> Result<(), NpyError>,
    ) -> Result<(), NpyError> {
        while !self.take(close) {
            item(self)?;
            if !self.take(",") {
                return self.require(close);
            }
        }
        Ok(())
    }

    fn descr(&mut self) -> Result<String, NpyError> {
        if self.take("[") || self.take("(") || self.take("{") {
            return Err(NpyError::NotReal { kind: "structured" });
        }
        self.string().map(str::to_owned)
    }

    fn boolean(&mut self) -> Result<bool, NpyError> {
        let value = self.take("True");
        if value || self.take("False") { Ok(value) } else { Err(damaged("True or False")) }
    }

    fn shape(&mut self) -> Result<Vec<usize>, NpyError> {
        let mut shape = Vec::new();
        self.require("(")?;
        self.items_until(")", |parser| parser.length().map(|length| shape.push(length)))?;
        Ok(shape)
    }

    fn length(&mut self) -> Result<usize, NpyError> {
        let text = self.rest.trim_start();
        self.rest = text.trim_start_matches(|c: char| c.is_ascii_digit());
        let digits = &text[..text.len() - self.rest.len()];
        // Python 2 marked long integers.
        self.take("L");
        digits.parse().map_err(|_| damaged("a possible length for an axis"))
    }

    fn string(&mut self) -> Result<&'a str, NpyError> {
        let quote = ["'", "\""].into_iter().find(|quote| self.take(quote));
        let parts = quote.and_then(|quote| self.rest.split_once(quote));
        let (string, rest) = parts.ok_or(damaged("a quoted string"))?;
        self.rest = rest;
        Ok(string)
    }

    fn take(&mut self, token: &str) -> bool {
        let after = self.rest.trim_start().strip_prefix(token);
        self.rest = after.unwrap_or(self.rest);
        after.is_some()
    }

    fn require(&mut self, token: &'static str) -> Result<(), NpyError> {
        if self.take(token) { Ok(()) } else { Err(damaged(token)) }
    }
}
