//! `crossalign plan`.

use std::io::{self, Write};
use std::num::NonZeroUsize;

use crossalign::Plan;
use indicatif::BinaryBytes;

use crate::failure::Failure;
use crate::flags::SchemeFlags;
use crate::output::{print, write_json};

/// Rank the schemes and parameters that fit a job
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign plan --shape 4096x4096x4096 --servers 20 --stragglers 2
  crossalign plan --shape 512x512x512 --batch 100 --servers 17 --colluding 2 --json")]
pub struct Arguments {
    /// A is M×K and B is K×N; each further size adds a matrix to the chain
    #[arg(long, value_name = "MxKxN", value_parser = sides)]
    shape: Sides,
    /// The number of products
    #[arg(long, value_name = "L", default_value = "1")]
    batch: NonZeroUsize,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scheme: SchemeFlags,
}

#[derive(Clone)]
struct Sides(Vec<usize>);

fn sides(text: &str) -> Result<Sides, &'static str> {
    let sides: Option<Vec<usize>> =
        text.split(['x', 'X', '×']).map(|side| side.trim().parse().ok()).collect();
    let sides = sides.filter(|sides| sides.len() >= 3 && !sides.contains(&0));
    sides.map(Sides).ok_or("give three or more sizes above 0, such as 4096x4096x4096")
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let stack = |pair: &[usize]| [self.batch.get(), pair[0], pair[1]];
        let shapes: Vec<[usize; 3]> = self.shape.0.windows(2).map(stack).collect();
        let shapes: Vec<&[usize]> = shapes.iter().map(|shape| &shape[..]).collect();
        let plans = self.scheme.builder().plans(&shapes)?;
        print(|out| match self.json {
            true => write_json(out, &serde_json::json!({"version": 1, "plans": plans})),
            false => table(out, &plans),
        })
    }
}

fn table(out: &mut dyn Write, plans: &[Plan]) -> io::Result<()> {
    let header = ["scheme", "servers", "threshold", "up", "between", "down", "work/server"];
    let bytes = |bytes: u128| match u64::try_from(bytes) {
        Ok(bytes) => BinaryBytes(bytes).to_string(),
        Err(_) => format!("{:.2e} B", bytes as f64),
    };
    let row = |plan: &Plan| {
        let cost = plan.cost();
        [
            plan.to_string(),
            plan.servers().to_string(),
            plan.threshold().to_string(),
            bytes(cost.upload_bytes),
            bytes(cost.between_servers_bytes),
            bytes(cost.download_bytes),
            format!("{:.2e}", cost.work_per_server as f64),
        ]
    };
    let rows: Vec<_> =
        [header.map(String::from)].into_iter().chain(plans.iter().map(row)).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    for row in &rows {
        write!(out, "{:1$}", row[0], width(0))?;
        (1..row.len())
            .try_for_each(|column| write!(out, "  {:>1$}", row[column], width(column)))?;
        writeln!(out)?;
    }
    let bits = plans.first().map_or(0, |plan| plan.lane_width().bits());
    writeln!(
        out,
        "\nFigures are for one lane, which holds {bits} bits of the result. Work is in multiply-adds."
    )
}
