//! Where a result and its report go. Both are written whole, or neither is.

use std::io::{self, Write};
use std::path::{self, Path, PathBuf};

use crossalign::{Array, Report};
use crossalign_formats::{
    Destination, Format, Labels, Staged, WriteError, confirm_stdout, write_labelled,
};
use serde::Serialize;

use crate::failure::Failure;

#[derive(clap::Args)]
pub struct OutputFlags {
    /// The file for the result, .npy, .csv, .tsv or .mtx [default: CSV on standard output]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Also write the traffic, times and responders as JSON
    #[arg(long, value_name = "FILE.json")]
    report: Option<PathBuf>,
}

/// Destinations that were found writable before the job began.
pub struct Output {
    result: Option<(Destination, Format)>,
    report: Option<Destination>,
}

impl OutputFlags {
    #[cfg(feature = "grpc")]
    pub fn would_replace(&self, file: &Path) -> bool {
        let is_file = |path: &PathBuf| {
            path.canonicalize().is_ok_and(|it| file.canonicalize().ok() == Some(it))
        };
        self.output.iter().chain(&self.report).any(is_file)
    }

    pub fn open(&self) -> Result<Output, Failure> {
        let place = |path: &Path| path.canonicalize().or_else(|_| path::absolute(path)).ok();
        if let (Some(path), Some(report)) = (&self.output, &self.report)
            && place(path) == place(report)
            && (path.is_file() || !path.exists())
        {
            return Err(Failure::SameFile { path: path.clone() });
        }
        let result = match self.output.as_deref().filter(|path| path.as_os_str() != "-") {
            Some(path) => Some((Destination::create(path)?, Format::for_path(path)?)),
            None => None,
        };
        Ok(Output { result, report: self.report.as_deref().map(Destination::create).transpose()? })
    }
}

impl Output {
    pub fn write(self, array: &Array, labels: Labels, figures: &Report) -> Result<(), WriteError> {
        let report = self.report.map(|report| report.stage(|out| write_json(out, figures)));
        let report = report.transpose()?;
        match self.result {
            Some((file, format)) => file.stage_labelled(array, format, labels)?.commit()?,
            None => write_labelled(&mut io::stdout().lock(), array, Format::Csv, labels)
                .and_then(|()| confirm_stdout())?,
        }
        report.map_or(Ok(()), Staged::commit)
    }
}

pub fn write_json(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    writeln!(out, "{}", serde_json::to_string_pretty(value)?)
}

/// Writes a command's findings to standard output.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Failure> {
    write(&mut io::stdout().lock()).map_err(|cause| WriteError::Stream { cause })?;
    Ok(confirm_stdout()?)
}

/// Writes rows with their columns lined up.
#[cfg(any(feature = "grpc", feature = "pir"))]
pub fn write_table<const N: usize>(
    out: &mut dyn Write,
    rows: impl IntoIterator<Item = [String; N]>,
) -> io::Result<()> {
    let rows = Vec::from_iter(rows);
    let widths: [usize; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).max().unwrap_or(0));
    rows.iter().try_for_each(|row| {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  "));
        writeln!(out, "{}", String::from_iter(cells).trim_end())
    })
}

/// Prints what a `list` command found: as JSON under the key `what`, or else as a table.
#[cfg(any(feature = "grpc", feature = "pir"))]
pub fn print_list<const N: usize>(
    what: &str,
    json: Option<impl Serialize>,
    header: [&str; N],
    rows: Vec<[String; N]>,
) -> Result<(), Failure> {
    print(|out| match json {
        Some(items) => write_json(out, &serde_json::json!({"version": 1, what: items})),
        None if rows.is_empty() => writeln!(out, "no {what}"),
        None => write_table(out, [header.map(String::from)].into_iter().chain(rows)),
    })
}
