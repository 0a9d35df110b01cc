//! `crossalign plan`.

use std::io::{self, Write};
use std::num::NonZeroUsize;

use crossalign::{DType, Declared, Estimate, Expression, Plan, Precision};
use serde::Serialize;

use crate::failure::Failure;
use crate::flags::{BadValue, SchemeFlags, declared, sizes};
use crate::output::{print, write_json};
use crate::summary::{self, bytes, line};

/// Rank the schemes and parameters that fit a job, and say what it would cost
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign plan --source 2000x20000,int8,2 --source 20000x10,float64,1 --servers 5
  crossalign plan --source 100000x50,float64,5 --source 100000,float64,5 --expression 'ridge(A,B,1)'
  crossalign plan --shape 4096x4096x4096 --servers 20 --stragglers 2
  crossalign plan --shape 512x512x512 --batch 100 --servers 17 --colluding 2 --json")]
pub struct Arguments {
    /// An input's shape, type and largest magnitude; once for each input, in order
    #[arg(long, value_name = "SHAPE,TYPE,BOUND", value_parser = source, conflicts_with_all = ["shape", "batch"])]
    source: Vec<Declared>,
    /// What is computed of the sources A, B, C ... [default: their product]
    #[arg(
        long,
        value_name = "A.T@B",
        allow_hyphen_values = true,
        requires = "source",
        conflicts_with = "shape"
    )]
    expression: Option<Expression>,
    /// Only the sizes: A is M×K and B is K×N; each further size adds a matrix to the chain
    #[arg(long, value_name = "MxKxN", value_parser = sides, required_unless_present = "source")]
    shape: Option<Sides>,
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
    let sides = sizes(text).filter(|sides| sides.len() >= 3 && !sides.contains(&0));
    sides.map(Sides).ok_or("give three or more sizes above 0, such as 4096x4096x4096")
}

/// A name is allowed, so that the flags of `job new` can be pasted.
fn source(text: &str) -> Result<Declared, BadValue> {
    let text = text.split_once('=').map_or(text, |(_, declaration)| declaration);
    declared(text, "give a shape, type and largest magnitude, such as 30x569,float64,5000")
}

#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    plan: Plan,
    /// That of the whole job, if the numbers are known.
    estimate: Option<Estimate>,
}

#[derive(Serialize)]
struct Ranking<'a> {
    version: u32,
    plans: &'a [Row],
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let stack = |pair: &[usize]| [self.batch.get(), pair[0], pair[1]];
        let shapes: Vec<[usize; 3]> =
            self.shape.iter().flat_map(|it| it.0.windows(2)).map(stack).collect();
        // A precision says that the inputs are floats, which is all that their lanes depend on.
        let floats = self.scheme.precision().filter(|_| self.source.is_empty());
        let dtype = floats.map(|it| if it == Precision::Single { DType::F32 } else { DType::F64 });
        let inputs = match dtype {
            Some(dtype) => {
                shapes.iter().map(|shape| Declared::new(shape, dtype, 1.into())).collect()
            }
            None => self.source,
        };
        let rows: Vec<Row> = if inputs.is_empty() {
            let shapes: Vec<&[usize]> = shapes.iter().map(|shape| &shape[..]).collect();
            let plans = self.scheme.builder().plans(&shapes)?;
            plans.into_iter().map(|plan| Row { plan, estimate: None }).collect()
        } else {
            let plans = match &self.expression {
                Some(expression) => self.scheme.builder().estimates_for(expression, &inputs)?,
                None => self.scheme.builder().estimates(&inputs)?,
            };
            plans
                .into_iter()
                .map(|(plan, estimate)| Row { plan, estimate: Some(estimate) })
                .collect()
        };
        print(|out| match self.json {
            true => write_json(out, &Ranking { version: 1, plans: &rows }),
            false => table(out, &rows).and_then(|()| notes(out, &rows[0], floats.is_some())),
        })
    }
}

impl Row {
    fn cells(&self) -> Vec<String> {
        let Self { plan, estimate } = self;
        let (cost, lanes) = (plan.cost(), estimate.as_ref().map_or(1, |it| it.lanes));
        let mut cells =
            vec![plan.to_string(), plan.servers().to_string(), plan.threshold().to_string()];
        match estimate {
            None => cells.extend(
                [cost.upload_bytes, cost.between_servers_bytes, cost.download_bytes].map(bytes),
            ),
            Some(it) => cells.extend([
                Vec::from_iter(it.upload_bytes.iter().copied().map(bytes)).join(" + "),
                bytes(it.between_servers_bytes),
                bytes(it.download_bytes),
            ]),
        }
        cells.push(format!("{:.2e}", cost.work_per_server as f64 * lanes as f64));
        cells.extend(estimate.iter().map(summary::disk));
        cells
    }
}

fn table(out: &mut dyn Write, rows: &[Row]) -> io::Result<()> {
    let header =
        ["scheme", "servers", "threshold", "up", "between", "down", "work/server", "disk/server"];
    let mut rows: Vec<_> = rows.iter().map(Row::cells).collect();
    rows.insert(0, header[..rows[0].len()].iter().map(|&name| name.into()).collect());
    let width = |column: usize| rows.iter().map(|row| row[column].len()).max().unwrap_or(0);
    for row in &rows {
        write!(out, "{:1$}", row[0], width(0))?;
        (1..row.len())
            .try_for_each(|column| write!(out, "  {:>1$}", row[column], width(column)))?;
        writeln!(out)?;
    }
    Ok(())
}

fn notes(out: &mut dyn Write, best: &Row, assumes_bounds: bool) -> io::Result<()> {
    let Some(estimate) = &best.estimate else {
        let bits = best.plan.lane_width().bits();
        return writeln!(
            out,
            "\nFigures are for one lane, which holds {bits} bits of the result; --source gives the whole job's. \
             Work is in multiply-adds."
        );
    };
    writeln!(
        out,
        "\nFigures are for the whole job, with the upload of each source. Work is in multiply-adds."
    )?;
    let bounds = if assumes_bounds { "; for entries up to 1" } else { "" };
    writeln!(out, "{}{bounds}", line("result", summary::outlook(&best.plan, estimate)))?;
    estimate.advice.iter().try_for_each(|advice| writeln!(out, "{}", line("hint", advice)))
}
