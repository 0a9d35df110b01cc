//! What a reader gives.

use crossalign_numeric::Array;

/// An array read from a file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Input {
    /// The numbers.
    pub array: Array<'static>,
    /// How the file was read, for a summary: "CSV, 3x4 int64 (header, label column)". It names
    /// any guess that was made, so show it to the user.
    pub description: String,
    /// The name of each row, trimmed and unquoted, if the file has a label column.
    pub row_labels: Option<Vec<String>>,
    /// The name of each column, trimmed and unquoted, if the file has a header.
    pub column_labels: Option<Vec<String>>,
    /// Those of the columns named in the options that the file has.
    pub(crate) found_columns: Vec<String>,
    /// Whether pandas saved it with an index that only counts the rows.
    pub(crate) is_counted: bool,
}

impl Input {
    pub(crate) fn new(format: &str, array: Array<'static>, remark: Option<&str>) -> Self {
        let lengths: Vec<_> = array.shape().iter().map(usize::to_string).collect();
        let shape = if lengths.is_empty() { "scalar".to_owned() } else { lengths.join("x") };
        let remark = remark.map(|text| format!(" ({text})")).unwrap_or_default();
        let description = format!("{format}, {shape} {}{remark}", array.dtype());
        Self {
            array,
            description,
            row_labels: None,
            column_labels: None,
            found_columns: Vec::new(),
            is_counted: false,
        }
    }

    /// Transposes the matrix, or each matrix of a stack, and swaps the labels.
    /// The description is still that of the file.
    #[must_use]
    pub fn transpose(self) -> Self {
        Self {
            array: self.array.transpose(),
            row_labels: self.column_labels,
            column_labels: self.row_labels,
            ..self
        }
    }
}
