//! What a workbook's parts say that the library does not pass on.

use memchr::memmem::find;
use quick_xml::events::Event;
use quick_xml::{Reader, XmlVersion};

use crate::archive::zip;
use crate::limits;
use crate::typed::fault::Fault;

#[derive(Default)]
pub(super) struct Package {
    /// Whether the writer did not calculate its formulas, and left that to whoever opens the book.
    pub asks_to_calculate: bool,
    /// Whether a sheet may have these. Each takes another pass over it.
    pub has_formulas: bool,
    pub has_merges: bool,
    pub totals: Vec<Totals>,
}

/// A table whose last rows are its totals.
pub(super) struct Totals {
    pub table: String,
    /// The table's last row, and its first and last column, from 0.
    pub last_row: usize,
    pub columns: [usize; 2],
    pub rows: usize,
}

impl Package {
    /// Reads every part, since the library neither limits what one grows to, nor reads each far enough
    /// to meet its checksum.
    pub fn check(bytes: &[u8]) -> Result<Self, Fault> {
        let members = zip::members(bytes).map_err(Fault::Archive)?;
        let parts = || members.iter().filter(|it| !it.0.starts_with("xl/media/"));
        limits::expansion(parts().fold(0, |sum, it| it.1.size.saturating_add(sum)), bytes.len())?;
        let mut package = Self::default();
        for (name, member) in parts() {
            let xml = member.copy(bytes).map_err(Fault::Archive)?;
            let has = |text: &[u8]| find(&xml, text).is_some();
            package.has_formulas |= has(b"</f>") || has(b":f>");
            package.has_merges |= has(b"mergeCell");
            if name == "xl/workbook.xml" {
                let [flag] = attributes(&xml, "calcPr", ["fullCalcOnLoad"])?;
                package.asks_to_calculate = matches!(flag.as_str(), "1" | "true");
            } else if name.ends_with(".xml") && has(b"totalsRowCount") {
                let [table, range, rows] =
                    attributes(&xml, "table", ["displayName", "ref", "totalsRowCount"])?;
                package.totals.extend(Totals::new(table, &range, &rows));
            }
        }
        Ok(package)
    }
}

impl Totals {
    fn new(table: String, range: &str, rows: &str) -> Option<Self> {
        let (first, last) = range.split_once(':')?;
        let ((_, left), (last_row, right)) = (place(first)?, place(last)?);
        let rows = rows.parse().ok().filter(|&rows| rows > 0)?;
        Some(Self { table, last_row, columns: [left, right], rows })
    }
}

/// The row and column of `B3`, from 0.
fn place(name: &str) -> Option<(usize, usize)> {
    let name = name.replace('$', "");
    let (letters, row) =
        name.split_at(name.bytes().take(3).take_while(u8::is_ascii_uppercase).count());
    let column = letters.bytes().fold(0, |sum, letter| 26 * sum + usize::from(letter - b'A') + 1);
    Some((row.parse::<usize>().ok()?.checked_sub(1)?, column.checked_sub(1)?))
}

/// These attributes of the first element of that name. Any that is not there is empty.
fn attributes<const N: usize>(
    xml: &[u8],
    element: &str,
    names: [&str; N],
) -> Result<[String; N], Fault> {
    let (mut reader, mut values) = (Reader::from_reader(xml), names.map(|_| String::new()));
    loop {
        match reader.read_event()? {
            Event::Start(tag) | Event::Empty(tag) if tag.local_name().as_ref() == element => {
                for (name, value) in names.iter().zip(&mut values) {
                    if let Some(found) = tag.try_get_attribute(name)? {
                        *value = found.normalized_value(XmlVersion::Implicit1_0)?.into();
                    }
                }
                return Ok(values);
            }
            Event::Eof => return Ok(values),
            _ => {}
        }
    }
}
