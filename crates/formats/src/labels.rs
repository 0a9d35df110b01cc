//! The labels that an array is written with.

/// Names for the rows and columns of a text result. Only CSV and TSV have a place for them.
///
/// A vector is written as one column, and every matrix of a stack gets the same labels.
#[derive(Clone, Copy, Debug, Default)]
pub struct Labels<'a> {
    pub(crate) rows: Option<&'a [String]>,
    pub(crate) columns: Option<&'a [String]>,
}

impl<'a> Labels<'a> {
    /// Labels for the rows, the columns, both or neither.
    pub fn new(rows: Option<&'a [String]>, columns: Option<&'a [String]>) -> Self {
        Self { rows, columns }
    }
}
