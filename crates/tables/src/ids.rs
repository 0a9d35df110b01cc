//! The spelling of ids. Labels, the keys of a lookup and the ids of a match all come from here.

use std::collections::HashMap;

use unicode_normalization::UnicodeNormalization;

/// The text without spaces and invisible marks round it. An empty result is at the text's start.
#[inline]
pub fn trim(text: &str) -> &str {
    let is_invisible = |c: char| {
        c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}')
    };
    match text.as_bytes() {
        [b'!'..=b'~'] | [b'!'..=b'~', .., b'!'..=b'~'] => text,
        _ => text.trim_end_matches(is_invisible).trim_start_matches(is_invisible),
    }
}

/// The text as it is on every system: trimmed, with line feeds, and in Unicode's composed form.
pub fn plain(text: &str) -> String {
    let mut text = trim(text).to_owned();
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    if text.is_ascii() { text } else { text.nfc().collect() }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The digits after the point, and the exponent, of a number like `4.40012E+12`.
fn scientific(text: &str, mark: char) -> Option<(&str, usize)> {
    let (significand, exponent) = text.split_once(mark)?;
    let (first, fraction) = significand.split_once(['.', ',']).unwrap_or((significand, ""));
    let exponent = exponent.strip_prefix('+').filter(|it| it.len() == 2 && is_digits(it))?;
    (matches!(first.as_bytes(), [b'1'..=b'9']) && (fraction.is_empty() || is_digits(fraction)))
        .then_some((fraction, exponent.parse().ok()?))
}

/// Whether the text is what is left of a long id that was taken for a number.
pub fn is_rounded(text: &str) -> bool {
    // A spreadsheet shortens numbers of 12 digits or more. R and pandas keep 15.
    let lost = |mark, least| scientific(text, mark).filter(|&(_, exponent)| exponent >= least);
    lost('E', 11).is_some_and(|(fraction, exponent)| fraction.len() < exponent || exponent >= 15)
        || lost('e', 15).is_some()
}

/// The integer that a program has written as a float: pandas' `17.0`, a database's `17.000`, or
/// R's `1e+05`.
pub fn whole(text: &str) -> Option<String> {
    if let Some((fraction, exponent)) = scientific(text, 'e') {
        let is_short = exponent < 15 && fraction.len() <= exponent && !fraction.ends_with('0');
        return is_short.then(|| format!("{}{fraction:0<exponent$}", &text[..1]));
    }
    let (whole, zeros) = text.split_once('.')?;
    let is_integer = is_digits(whole.strip_prefix(['+', '-']).unwrap_or(whole));
    (is_integer && !zeros.is_empty() && zeros.bytes().all(|byte| byte == b'0'))
        .then(|| whole.into())
}

/// A time with a fraction, or a duration, without the zeros that its writer padded it with.
fn short_time(text: &str) -> Option<String> {
    const PATTERN: &[u8] = b"0000-00-00 00:00:00.";
    if let Some(days) = text.strip_suffix(" 00:00:00").filter(|it| it.ends_with(" days")) {
        return Some(days.into());
    }
    let (start, rest) = text.split_at_checked(PATTERN.len())?;
    let fits = |(byte, &wanted): (u8, &u8)| {
        if wanted == b'0' { byte.is_ascii_digit() } else { byte == wanted }
    };
    if !start.bytes().zip(PATTERN).all(fits) {
        return None;
    }
    let (fraction, zone) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    let (seconds, digits) = (&start[..start.len() - 1], fraction.trim_end_matches('0'));
    Some(match digits.len().next_multiple_of(3) {
        0 if zone.is_empty() => seconds.trim_end_matches(" 00:00:00").into(),
        0 => format!("{seconds}{zone}"),
        width => format!("{start}{digits:0<width$}{zone}"),
    })
}

/// Gives a column of ids that are not marked as text the spelling of their values.
pub fn respell(ids: &mut [String]) {
    // Beside `1` or `1.1`, the id `1.0` may be another one. R mixes `99999` and `1e+05` freely.
    let is_float = |id: &String| whole(id).is_some();
    let is_integer = |id: &String| is_digits(id) || (id.contains('e') && is_float(id));
    let are_whole = ids.iter().all(is_float) || ids.iter().all(is_integer);
    for id in ids {
        if let Some(spelled) = if are_whole { whole(id) } else { short_time(id) } {
            *id = spelled;
        }
    }
}

/// One label for each row, from the ids in each of several columns. `names` are those columns'
/// names, if they have any.
///
/// # Panics
/// If the columns differ in length.
pub fn join(names: &[&str], mut columns: Vec<Vec<String>>) -> Vec<String> {
    if columns.len() < 2 {
        return columns.pop().unwrap_or_default();
    }
    let parts = |row: usize| columns.iter().map(move |column| &column[row]);
    // Escaped, so that different ids never give one label.
    let escaped = |row: usize| {
        let first = parts(row).take(columns.len() - 1);
        let first = first.map(|part| part.replace('\\', "\\\\").replace('_', "\\_") + "_");
        first.collect::<String>() + &columns[columns.len() - 1][row]
    };
    let rows = 0..columns[0].len();
    let names = names.iter().map(|name| name.trim_start_matches('#').to_ascii_uppercase());
    let samples = Vec::from_iter(match &Vec::from_iter(names).join(" ")[..] {
        "FID IID" | "FID IID SID" => rows.clone().map(|row| {
            plink_sample(&format!("{}_{}", columns[0][row], columns[1][row])).to_owned()
        }),
        "IID SID" => return distinguished(columns[0].clone(), escaped),
        _ => return rows.map(escaped).collect(),
    });
    distinguished(samples, escaped)
}

/// The `short` labels, but for those that stand for several `full` ones.
fn distinguished(short: Vec<String>, full: impl Fn(usize) -> String) -> Vec<String> {
    let mut seen = HashMap::new();
    for (row, label) in short.iter().enumerate() {
        let (first, is_shared) = seen.entry(label).or_insert((row, false));
        *is_shared |= *first != row && full(*first) != full(row);
    }
    let pick =
        |(row, label): (usize, &String)| if seen[label].1 { full(row) } else { label.clone() };
    short.iter().enumerate().map(pick).collect()
}

/// PLINK's `FID_IID` without the family 0, which stands for none and which some of its files leave out.
pub fn plink_sample(label: &str) -> &str {
    label.strip_prefix("0_").unwrap_or(label)
}
