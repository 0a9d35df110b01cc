//! What a reader of typed cells gives.

use crossalign_tables::Table;

use crate::layout::number::excerpt;

/// A file's cells, and what the file says about them.
pub(crate) struct Grid {
    pub table: Table,
    pub origin: Origin,
    /// What was done to the cells, for the summary.
    pub facts: Vec<String>,
}

pub(crate) enum Origin {
    /// A sheet, whose header is still among the cells.
    Sheet {
        name: String,
        /// The empty rows above the cells, and the empty columns to their left.
        above: usize,
        margin: usize,
    },
    /// A Parquet file or several, whose columns have names.
    Parquet {
        /// How many columns in front are pandas' index.
        index: usize,
        /// Whether pandas' index only counted the rows, and was left out.
        is_counted: bool,
    },
}

impl Origin {
    pub fn format(&self) -> String {
        match self {
            Self::Sheet { name, .. } => format!(".xlsx sheet {:?}", excerpt(name)),
            Self::Parquet { .. } => "Parquet".into(),
        }
    }
}
