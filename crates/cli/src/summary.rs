//! The few lines on standard error that say what a job did.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use crossalign::{Array, Estimate, Lacking, Plan, Product, Report};
use indicatif::BinaryBytes;

/// Prints a line on standard error, and carries on if nobody is there to read it.
pub fn say(line: impl Display) {
    _ = writeln!(io::stderr(), "{line}");
}

pub fn warn(warning: impl Display) {
    say(format_args!("warning: {warning}"));
}

pub fn warn_of(lacking: &[Lacking], what: &str) {
    lacking.iter().for_each(|it| warn(format_args!("server {} {what} ({})", it.server, it.cause)));
}

pub fn line(label: &str, text: impl Display) -> String {
    format!("{label:<8} {text}")
}

pub fn hint(hints: impl IntoIterator<Item = String>) {
    hints.into_iter().for_each(|hint| say(line("hint", hint)));
}

pub fn bytes(count: impl Into<u128>) -> String {
    let count = count.into();
    u64::try_from(count)
        .map_or_else(|_| format!("{:.2e} B", count as f64), |it| BinaryBytes(it).to_string())
}

/// From the least that a server keeps to the most.
pub fn disk(estimate: &Estimate) -> String {
    let sizes = || estimate.disk_bytes.iter().copied();
    let [least, most] = [sizes().min(), sizes().max()].map(|size| bytes(size.unwrap_or(0)));
    if least == most { most } else { format!("{least} to {most}") }
}

fn accuracy(error_bound: Option<f64>) -> String {
    // Rounded up, so that the printed figure is a bound too.
    error_bound.map_or("exact".into(), |bound| format!("error bound {:.1e}", bound * 1.05))
}

fn extent(steps: usize, lanes: usize) -> String {
    let lanes = count(lanes, "lane");
    if steps == 1 { lanes } else { format!("{steps} steps in up to {lanes}") }
}

/// How accurate a result will be, and in how many lanes.
pub fn outlook(plan: &Plan, estimate: &Estimate) -> String {
    let accuracy = accuracy(Some(estimate.error_bound).filter(|&bound| bound > 0.0));
    format!("{accuracy}; {}", extent(plan.steps(), estimate.lanes))
}

pub fn input(path: &Path, description: &str, transposed: bool) -> String {
    let note = if transposed { ", transposed" } else { "" };
    line("input", format_args!("{}: {description}{note}", path.display()))
}

/// A time in UTC, to the minute.
#[cfg(feature = "grpc")]
pub fn date(time: std::time::SystemTime) -> String {
    // The last second that has four digits in its year.
    let last = std::time::UNIX_EPOCH + std::time::Duration::from_secs(253_402_300_799);
    humantime::format_rfc3339_seconds(time.min(last)).to_string()[..16].replace('T', " ") + " UTC"
}

pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Ascending numbers, with long runs shortened to their ends.
pub fn numbers(numbers: &[usize]) -> String {
    let runs = numbers.chunk_by(|a, b| a + 1 == *b).map(|run| match run {
        [first, _, _, _, .., last] => format!("{first}-{last}"),
        _ => run.iter().map(usize::to_string).collect::<Vec<_>>().join(", "),
    });
    runs.collect::<Vec<_>>().join(", ")
}

/// The line about a code and its servers, given as how many there are, are needed, may fail and may lie.
pub fn code(name: impl Display, [servers, threshold, stragglers, liars]: [usize; 4]) -> String {
    let (servers, failures) = (count(servers, "server"), count(stragglers, "failure"));
    let liars =
        if liars == 0 { String::new() } else { format!(" and {}", count(liars, "lying server")) };
    line(
        "scheme",
        format_args!("{name}; {servers}, {threshold} needed, survives {failures}{liars}"),
    )
}

pub fn scheme(plan: &Plan) -> String {
    code(plan, [plan.servers(), plan.threshold(), plan.stragglers(), plan.byzantine()])
}

pub fn answers(report: &Report) {
    say(line("answers", format_args!("from servers {}", numbers(&report.responders))));
    if !report.corrupt.is_empty() {
        let servers = if report.corrupt.len() == 1 { "server" } else { "servers" };
        let liars = numbers(&report.corrupt);
        say(line("corrupt", format_args!("{servers} {liars} answered wrongly; corrected")));
    }
}

pub fn result(array: &Array, report: &Report) {
    let shape = match array.shape() {
        [] => "one".into(),
        shape => shape.iter().map(usize::to_string).collect::<Vec<_>>().join("x"),
    };
    let accuracy = accuracy(array.dtype().is_float().then_some(report.error_bound));
    let (dtype, lanes, seconds) =
        (array.dtype(), extent(report.steps, report.lanes), report.seconds.total);
    say(line("result", format_args!("{shape} {dtype}, {accuracy}; {lanes}, {seconds:.3} s")));
}

pub fn print(inputs: &[String], product: &Product) {
    inputs.iter().for_each(say);
    say(scheme(product.plan()));
    say(line("secrecy", product.plan().secrecy()));
    outcome(product);
}

/// The lines that only the end of a job can give.
pub fn outcome(product: &Product) {
    product.report().run.into_iter().for_each(|run| say(line("run", run)));
    answers(product.report());
    result(product.array(), product.report());
    warn_of(product.damaged(), "was left out");
    product.warnings().iter().for_each(warn);
}
