//! Finding the decimal mark: the first number that allows only one settles it for the file.

use super::body::Body;
use crate::layout::Stop;
use crate::layout::number::{excerpt, respell};
use crate::{CellProblem, Decimal, Delimiter};

pub(super) fn detect<'a>(body: &Body<'a>, notes: &mut Vec<String>) -> Result<Decimal, Stop<'a>> {
    let mut plain = String::new();
    let (mut settled, mut with_comma, mut with_point) = (None, None, None);
    // A fault in the layout ends the search, and is reported when the values are read.
    let walked = body.walk(|cell, position| {
        if !cell.text.contains(['.', ',']) {
            return true;
        }
        let mut fits = |decimal| respell(cell.text, decimal, &mut plain).is_some();
        match (fits(Decimal::Point), fits(Decimal::Comma)) {
            (true, false) => settled = Some(Decimal::Point),
            (false, true) => settled = Some(Decimal::Comma),
            (true, true) if cell.text.contains(',') => {
                _ = with_comma.get_or_insert((cell, position))
            }
            (true, true) if body.delimiter == Delimiter::Comma && !cell.quoted => {
                // Only a quoted cell could still show a decimal comma.
                if with_point.replace((cell, position)).is_none() && !body.text.contains('"') {
                    settled = Some(Decimal::Point);
                }
            }
            (true, true) => _ = with_point.get_or_insert((cell, position)),
            (false, false) => {}
        }
        settled.is_none()
    });
    if let Some(decimal) = settled {
        return Ok(decimal);
    }
    // Semicolons are the custom where 1.234 means a thousand and more.
    let doubtful = with_comma.or(with_point.filter(|_| body.delimiter == Delimiter::Semicolon));
    if let Some((cell, position)) = doubtful
        && walked.is_ok()
    {
        return Err(cell.stop(position, CellProblem::AmbiguousDecimal { text: excerpt(cell.text) }));
    }
    if let Some((cell, _)) = with_point.filter(|_| body.delimiter != Delimiter::Comma) {
        notes.push(format!(
            "{} was taken as a fraction; pass --decimal comma if the point marks thousands",
            excerpt(cell.text)
        ));
    }
    Ok(Decimal::Point)
}
