//! The flags that settle how a text file is read.

use std::path::Path;

use crossalign_formats::{Decimal, Delimiter, Encoding, Input, ReadError, ReadOptions, read_with};

use crate::summary;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading text [default: as the file shows]")]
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
        options.encoding = self.encoding;
        options
    }

    /// The file's matrix, and the summary's line about it.
    pub fn read(&self, path: &Path, transposed: bool) -> Result<(Input, String), ReadError> {
        let input = read_with(path, &self.options())?;
        let line = summary::input(path, &input.description, transposed);
        Ok((if transposed { input.transpose() } else { input }, line))
    }
}
