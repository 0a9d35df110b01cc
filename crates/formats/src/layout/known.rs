//! Layouts that a program fixes: PLINK's, GCT, and libsvm's, which is only named.

use crossalign_tables::ids::plink_sample;

use super::number::{is_integer, is_number};
use crate::ReadOptions;

/// What PLINK writes for a phenotype or a covariate that is not known.
const PLINK_GAP: f64 = -9.0;

/// The columns before the numbers, and which of them label the rows.
#[derive(Default)]
pub(crate) struct Leading {
    pub format: Option<&'static str>,
    pub labels: Vec<usize>,
    pub count: usize,
    /// The number that stands for a gap.
    pub gap: Option<f64>,
    /// Whether the other columns are named for PLINK's samples.
    pub has_sample_columns: bool,
}

impl Leading {
    /// The layout of a table with this header, unless the user says that it has no labels.
    pub fn of(names: &[String], options: &ReadOptions) -> Option<Self> {
        plink(names).filter(|_| options.index != Some(false))
    }
}

/// The label of a column of numbers that has this name.
pub(crate) fn column_label(known: Option<&Leading>, name: &str) -> String {
    if known.is_some_and(|it| it.has_sample_columns) { plink_sample(name) } else { name }.into()
}

/// The leading columns of a header of PLINK's: `.raw`, `.traw`, or one that starts with its ids.
fn plink(names: &[String]) -> Option<Leading> {
    let has = |from: usize, wanted: &[&str]| {
        let found = names.get(from..from + wanted.len());
        found.is_some_and(|found| {
            found.iter().zip(wanted).all(|(a, b)| a.trim_start_matches('#').eq_ignore_ascii_case(b))
        })
    };
    let format = Some("PLINK");
    if has(0, &["CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT"]) {
        return Some(Leading {
            format,
            labels: vec![1],
            count: 6,
            gap: None,
            has_sample_columns: true,
        });
    }
    let family = usize::from(has(0, &["FID"]));
    let ids = has(family, &["IID"]).then(|| family + 1 + usize::from(has(family + 1, &["SID"])))?;
    let parents = [&["PAT", "MAT", "SEX", "PHENOTYPE"][..], &["PAT", "MAT"]]
        .into_iter()
        .find(|it| has(ids, it));
    Some(Leading {
        format,
        labels: (0..ids).collect(),
        count: ids + parents.map_or(0, <[_]>::len),
        gap: Some(PLINK_GAP),
        has_sample_columns: false,
    })
}

/// What the first two lines of a GCT file say.
pub(crate) struct Gct<'a> {
    /// The text from the header on.
    pub table: &'a str,
    pub rows: usize,
    /// The rows under the header that describe the columns.
    pub annotations: usize,
    pub leading: Leading,
}

pub(crate) fn gct(text: &str) -> Option<Gct<'_>> {
    let (version, rest) = text.strip_prefix("#1.")?.split_once(['\n', '\r'])?;
    let (sizes, table) = rest.trim_start().split_once(['\n', '\r'])?;
    let sizes: Vec<u32> =
        sizes.split_whitespace().map(|size| size.parse().ok()).collect::<Option<_>>()?;
    let [rows, described, annotations] = match (version.trim(), &sizes[..]) {
        ("2", &[rows, _]) => [rows, 1, 0],
        ("3", &[rows, _, described, annotations]) => [rows, described, annotations],
        _ => return None,
    }
    .map(|size| size as usize);
    let leading = Leading {
        format: Some("GCT"),
        labels: vec![0],
        count: described.saturating_add(1),
        ..Leading::default()
    };
    Some(Gct { table, rows, annotations, leading })
}

/// Whether the first lines are like `1 3:0.5 7:2`.
pub(crate) fn is_libsvm(text: &str) -> bool {
    let lines = || {
        text.lines()
            .map(|line| line.split('#').next().unwrap_or(line))
            .filter(|line| !line.trim().is_empty())
            .take(20)
    };
    let is_entry = |word: &str| {
        word.split_once(':')
            .is_some_and(|(index, value)| (is_integer(index) || index == "qid") && is_number(value))
    };
    let is_row = |line: &str| {
        let mut words = line.split_whitespace();
        words.next().is_some_and(|target| target.split(',').all(is_number) || is_entry(target))
            && words.all(is_entry)
    };
    lines().all(is_row) && lines().any(|line| line.split_whitespace().count() > 1)
}
