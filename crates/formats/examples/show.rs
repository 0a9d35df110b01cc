//! Prints a matrix file as clean CSV, and on standard error how it was read and how fast.

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;
use std::{env, fs, io};

use crossalign_formats::{Format, Labels, confirm_stdout, read, write_labelled};

fn main() -> ExitCode {
    show().map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

fn show() -> Result<(), Box<dyn Error>> {
    let path = PathBuf::from(env::args_os().nth(1).ok_or("give the file to show")?);
    let start = Instant::now();
    let input = read(&path)?;
    let rate = fs::metadata(&path).map_or(0, |file| file.len()) as f64
        / 1e6
        / start.elapsed().as_secs_f64();
    eprintln!("{}, at {rate:.0} MB/s", input.description);
    let labels = Labels::new(input.row_labels.as_deref(), input.column_labels.as_deref());
    write_labelled(&mut io::stdout().lock(), &input.array, Format::Csv, labels)?;
    Ok(confirm_stdout()?)
}
