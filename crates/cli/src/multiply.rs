//! `crossalign multiply`.

use std::path::PathBuf;

use crossalign::front::{Alignment, Labels};
use crossalign::{Expression, JobBuilder};

use crate::failure::Failure;
use crate::flags::{SchemeFlags, WaitFlag, apply};
use crate::input::ReadFlags;
use crate::output::OutputFlags;
use crate::progress::Bar;
use crate::ranks::{self, Transport};
use crate::summary;

/// Multiply matrices securely
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign multiply a.csv b.csv
  crossalign multiply a.npy b.npy -o c.npy --servers 9 --stragglers 2 --report report.json
  crossalign multiply a.csv b.csv --cluster trial/cluster.toml --identity trial/alice
  crossalign multiply a.csv b.csv c.csv --expression 'A@B + C'
  mpirun -n 10 crossalign multiply a.npy b.npy --transport mpi -o c.npy")]
pub struct Arguments {
    /// The matrices: text such as CSV, .xlsx, Parquet, .npy, .npz, .safetensors or Matrix Market; - is standard input
    #[arg(value_name = "FILE", required = true)]
    inputs: Vec<PathBuf>,
    /// Compute this of the files A, B, C ... instead, written as in NumPy: + - * @ .T, parentheses,
    /// slices, sum, mean, vstack, hstack and ridge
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
    /// Match rows and columns by position, even if their labels are in different orders
    #[arg(long)]
    ignore_labels: bool,
    /// Take lanes for results of N bits, so that their number says nothing about the data
    #[arg(long, value_name = "N")]
    range_bits: Option<usize>,
    /// The threads to compute on [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<usize>,
    /// Treat these servers, counted from 1, as dead
    #[arg(long, value_name = "2,5", value_delimiter = ',')]
    simulate_down: Vec<usize>,
    /// Make these servers get one entry wrong, for --byzantine to catch
    #[arg(long, value_name = "3", value_delimiter = ',')]
    simulate_corrupt: Vec<usize>,
    #[cfg(feature = "grpc")]
    #[command(flatten)]
    cluster_flags: crate::cluster::ClusterFlags,
    #[command(flatten)]
    spares: WaitFlag,
    /// Where the servers are [default: in this process]
    #[arg(long)]
    #[cfg_attr(feature = "grpc", arg(conflicts_with = "cluster"))]
    transport: Option<Transport>,
    #[command(flatten)]
    scheme: SchemeFlags,
    #[command(flatten)]
    reading: ReadFlags,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let builder = apply!(self.scheme.builder(), self, threads, range_bits);
        let builder = if self.spares.wait_for_all { builder.wait_for_all() } else { builder };
        match self.transport {
            Some(Transport::Mpi) => ranks::run(builder, |builder| self.multiply(builder)),
            None => {
                ranks::warn_if_one_of_several();
                self.multiply(builder)
            }
        }
    }

    fn multiply(self, builder: JobBuilder) -> Result<(), Failure> {
        let bar = Bar::new();
        let builder = builder.simulate_down(self.simulate_down);
        #[cfg(feature = "grpc")]
        let builder = match self.cluster_flags.client()? {
            Some(client) => builder.cluster(&client).stop_when(crate::cluster::stop_on_signal()),
            None => builder,
        };
        let builder = builder.simulate_corrupt(self.simulate_corrupt).on_progress(bar.follower());
        let job = match &self.expression {
            Some(expression) => builder.build_for(expression)?,
            None => builder.build()?,
        };
        let output = self.output.open()?;

        let (mut arrays, mut labels, mut lines) = (Vec::new(), Vec::new(), Vec::new());
        let transposed = [self.transpose_a, self.transpose_b];
        for (input, line) in self.reading.read_all(&self.inputs, &transposed)? {
            arrays.push(input.array);
            labels.push(Labels::new(input.row_labels, input.column_labels));
            lines.push(line);
        }
        let names: Vec<String> =
            self.inputs.iter().map(|path| path.display().to_string()).collect();
        let alignment = Alignment::new(&names, &arrays, &labels, self.expression.as_ref());
        let mut warnings = if self.ignore_labels { Vec::new() } else { alignment.check()? };
        if !self.reading.takes_ids_as_data() {
            warnings.extend(alignment.check_ids(&transposed, self.ignore_labels)?);
        }

        let product = match &self.expression {
            Some(expression) => job.evaluate(expression, &arrays),
            None => job.multiply_chain(&arrays),
        };
        drop(bar);
        let product = product.map_err(|error| Failure::blame(error, &self.inputs))?;
        let [rows, columns] = alignment.of_result(product.array().shape(), &transposed);
        output.write(
            product.array(),
            crossalign_formats::Labels::new(rows.as_deref(), columns.as_deref()),
            product.report(),
        )?;
        summary::print(&lines, &product);
        summary::hint(product.plan().cheaper_scheme());
        warnings.iter().for_each(summary::warn);
        Ok(())
    }
}
