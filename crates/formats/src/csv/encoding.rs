//! Bytes to text: by the byte-order mark, else by the user's word, else by the content.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::{Encoding, LimitError, limits};

/// How much of a file is searched for the zero bytes of UTF-16 and of binary data.
const PROBE_BYTES: usize = 1024;

pub(crate) struct Decoded<'a> {
    /// The text, as far as it is valid.
    pub text: Cow<'a, str>,
    pub complete: bool,
    pub encoding: &'static str,
    /// Whether the encoding is only the commonest of many that fit.
    pub guessed: bool,
}

impl Decoded<'_> {
    pub fn is_binary(&self) -> bool {
        self.text.bytes().take(PROBE_BYTES).any(|byte| byte < 8)
    }
}

/// Like [`decode`], if there is room for the copy that any encoding but UTF-8 needs.
pub(crate) fn decode_within_memory(
    bytes: &[u8],
    given: Option<Encoding>,
) -> Result<Decoded<'_>, LimitError> {
    let is_utf8 = || {
        given.map(|given| given.0).or_else(|| unmarked_utf16(bytes)).is_none_or(|it| it == UTF_8)
            && str::from_utf8(bytes).is_ok()
    };
    limits::room(bytes.len(), 4).or_else(|limit| if is_utf8() { Ok(()) } else { Err(limit) })?;
    Ok(decode(bytes, given))
}

pub(crate) fn decode(bytes: &[u8], given: Option<Encoding>) -> Decoded<'_> {
    if let Some(rest) = bytes.strip_prefix(b"\xff\xfe\0\0") {
        return utf32(rest, u32::from_le_bytes);
    }
    if let Some(rest) = bytes.strip_prefix(b"\0\0\xfe\xff") {
        return utf32(rest, u32::from_be_bytes);
    }
    if let Some((encoding, mark)) = encoding_rs::Encoding::for_bom(bytes) {
        return strictly(&bytes[mark..], encoding);
    }
    if let Some(encoding) = given.map(|given| given.0).or_else(|| unmarked_utf16(bytes)) {
        return strictly(bytes, encoding);
    }
    let decoded = strictly(bytes, UTF_8);
    if decoded.complete || is_damaged_utf8(bytes) {
        decoded
    } else {
        Decoded { guessed: true, ..strictly(bytes, WINDOWS_1252) }
    }
}

/// A code page seldom spells valid UTF-8 by chance, so mostly valid text is UTF-8 with a fault.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    valid > invalid
}

/// Digits and delimiters have a zero high byte, so zeros crowd on one side of the pairs.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static encoding_rs::Encoding> {
    let (pairs, _) = bytes[..bytes.len().min(PROBE_BYTES)].as_chunks::<2>();
    let zeros = |side: usize| pairs.iter().filter(|pair| pair[side] == 0).count();
    let crowded = |side: usize| zeros(side) > (pairs.len() / 4).max(4 * zeros(1 - side)).max(1);
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|&(side, _)| crowded(side)).map(|found| found.1)
}

fn strictly<'a>(bytes: &'a [u8], encoding: &'static encoding_rs::Encoding) -> Decoded<'a> {
    let whole = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    let complete = whole.is_some();
    let text = whole.unwrap_or_else(|| valid_start(bytes, encoding).into());
    Decoded { text, complete, encoding: encoding.name(), guessed: false }
}

fn valid_start(mut bytes: &[u8], encoding: &'static encoding_rs::Encoding) -> String {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut text = String::new();
    loop {
        text.reserve(PROBE_BYTES);
        match decoder.decode_to_string_without_replacement(bytes, &mut text, false) {
            (DecoderResult::OutputFull, read) => bytes = &bytes[read..],
            _ => return text,
        }
    }
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Decoded<'static> {
    let (units, _) = bytes.as_chunks::<4>();
    let text: String = units.iter().map_while(|&four| char::from_u32(unit(four))).collect();
    let complete = text.chars().count() * 4 == bytes.len();
    Decoded { text: text.into(), complete, encoding: "UTF-32", guessed: false }
}
