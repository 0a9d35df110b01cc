//! `crossalign multiply`.

use std::path::PathBuf;

use crossalign::Expression;
use crossalign_formats::read;

use crate::failure::Failure;
use crate::flags::{SchemeFlags, apply};
use crate::output::OutputFlags;
use crate::progress::Bar;
use crate::summary;

/// Multiply matrices securely
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign multiply a.csv b.csv
  crossalign multiply a.npy b.npy -o c.npy --servers 9 --stragglers 2 --report report.json
  crossalign multiply a.csv b.csv c.csv --expression 'A@B + C'")]
pub struct Arguments {
    /// The matrices, as .npy or CSV files; shapes follow numpy.matmul
    #[arg(value_name = "FILE", required = true)]
    inputs: Vec<PathBuf>,
    /// Compute this polynomial of the files A, B, C ... instead; @ is the matrix product, and * the
    /// entrywise one
    #[arg(long, value_name = "A@B+C", allow_hyphen_values = true)]
    expression: Option<Expression>,
    #[command(flatten)]
    output: OutputFlags,
    /// Use the transpose of the first input
    #[arg(long)]
    transpose_a: bool,
    /// Use the transpose of the second input
    #[arg(long)]
    transpose_b: bool,
    /// The threads to compute on [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Treat these servers, counted from 1, as dead
    #[arg(long, value_name = "2,5", value_delimiter = ',')]
    simulate_down: Vec<usize>,
    /// Make these servers get one entry wrong, for --byzantine to catch
    #[arg(long, value_name = "3", value_delimiter = ',')]
    simulate_corrupt: Vec<usize>,
    #[command(flatten)]
    scheme: SchemeFlags,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let bar = Bar::new();
        let builder = apply!(self.scheme.builder(), self, threads);
        let builder = builder.simulate_down(self.simulate_down);
        let job =
            builder.simulate_corrupt(self.simulate_corrupt).on_progress(bar.follower()).build()?;
        let output = self.output.open()?;

        let (mut arrays, mut lines) = (Vec::new(), Vec::new());
        for (index, path) in self.inputs.iter().enumerate() {
            let input = read(path)?;
            let transposed = [self.transpose_a, self.transpose_b].get(index) == Some(&true);
            lines.push(summary::input(path, &input.description, transposed));
            arrays.push(if transposed { input.array.transpose() } else { input.array });
        }
        let product = match &self.expression {
            Some(expression) => job.evaluate(expression, &arrays),
            None => job.multiply_chain(&arrays),
        };
        drop(bar);
        let product = product.map_err(|error| Failure::blame(error, &self.inputs))?;
        output.write(&product)?;
        summary::print(&lines, &product);
        Ok(())
    }
}
