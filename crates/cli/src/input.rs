//! The flags that settle how a table is read.

use std::path::Path;

use crossalign_formats::{
    Decimal, Delimiter, Encoding, Input, Missing, ReadError, ReadOptions, read_all,
};

use crate::summary;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading a table [default: as the file shows]")]
pub struct ReadFlags {
    /// The first row names the columns
    #[arg(long, conflicts_with = "no_header")]
    header: bool,
    /// The first row is data
    #[arg(long)]
    no_header: bool,
    /// The first column names the rows
    #[arg(long, conflicts_with = "no_index")]
    index: bool,
    /// The first column is data
    #[arg(long)]
    no_index: bool,
    /// These columns label the rows; give names, or numbers from 1
    #[arg(long, value_name = "a,b", value_delimiter = ',', conflicts_with = "no_index")]
    index_column: Vec<String>,
    /// Use only these columns, in this order
    #[arg(long, value_name = "a,b,3", value_delimiter = ',')]
    columns: Vec<String>,
    /// Leave these columns out
    #[arg(long, value_name = "a,b", value_delimiter = ',')]
    drop: Vec<String>,
    /// Fill gaps with 0 or with their column's mean [default: a gap is an error]
    #[arg(long, value_name = "zero|mean")]
    missing: Option<Missing>,
    /// What separates the cells, such as comma, semicolon, tab or space
    #[arg(long, value_name = "MARK")]
    delimiter: Option<Delimiter>,
    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<Decimal>,
    /// The text's encoding, such as utf-16le or windows-1251
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
}

impl ReadFlags {
    pub fn options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        options.header = (self.header || self.no_header).then_some(self.header);
        options.index = (self.index || self.no_index).then_some(self.index);
        (options.delimiter, options.decimal) = (self.delimiter, self.decimal);
        (options.encoding, options.missing) = (self.encoding, self.missing);
        (options.columns, options.drop) = (self.columns.clone(), self.drop.clone());
        options.index_columns = self.index_column.clone();
        options
    }

    /// Whether the user has said that a column of ids is meant as data.
    pub fn takes_ids_as_data(&self) -> bool {
        self.no_index
    }

    /// Each file's matrix, and the summary's line about it. `transposed` is for the first few.
    pub fn read_all(
        &self,
        paths: &[impl AsRef<Path>],
        transposed: &[bool],
    ) -> Result<Vec<(Input, String)>, ReadError> {
        let finish = |(index, input): (usize, Input)| {
            let transposed = transposed.get(index) == Some(&true);
            let line = summary::input(paths[index].as_ref(), &input.description, transposed);
            (if transposed { input.transpose() } else { input }, line)
        };
        Ok(read_all(paths, &self.options())?.into_iter().enumerate().map(finish).collect())
    }

    /// The same for one file.
    #[cfg(any(feature = "grpc", feature = "pir"))]
    pub fn read(&self, path: &Path, transposed: bool) -> Result<(Input, String), ReadError> {
        Ok(self.read_all(&[path], &[transposed])?.remove(0))
    }
}
