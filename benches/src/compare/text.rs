//! How fast text files are read.

use std::fs;

use anyhow::{Result, ensure};

use crate::lab::{Lab, on_one_thread};
use crate::page::{medians, table};

type Cell = fn(f64) -> String;

const FILES: [(&str, [usize; 2], &str, Cell); 5] = [
    ("floats as `numpy.savetxt` writes them", [2000, 1000], " ", |x| format!("{x:.18e}")),
    ("floats with semicolons and decimal commas", [200_000, 10], ";", |x| {
        x.to_string().replace('.', ",")
    }),
    ("integers of up to five digits", [4000, 1000], ",", |x| format!("{:.0}", 1e5 * x.abs())),
    ("single digits", [8000, 1000], ",", |x| format!("{:.0}", 9.0 * x.abs())),
    ("floats with six decimals", [1, 2_000_000], ",", |x| format!("{x:.6}")),
];

pub fn run(lab: &Lab) -> Result<String> {
    let (path, mut lines) = (lab.path("a.csv"), Vec::new());
    for (what, shape @ [rows, cols], delimiter, cell) in FILES {
        let row = |row: usize| {
            let cells = (0..cols).map(|col| cell(((1 + row * cols + col) as f64).sin()));
            cells.collect::<Vec<_>>().join(delimiter) + "\n"
        };
        let text: String = (0..rows).map(row).collect();
        fs::write(&path, &text)?;
        let [seconds] = medians(5, || {
            let mut read = None;
            let seconds = on_one_thread(|| read = Some(crossalign_formats::read(&path)))?;
            ensure!(read.transpose()?.is_some_and(|input| input.array.shape() == shape));
            Ok([seconds])
        })?;
        lines.push(format!("{rows}×{cols} {what} | {:.0}", text.len() as f64 / 1e6 / seconds));
    }
    Ok(table("file | MB/s on one core", lines))
}
