//! The few lines on standard error that say what a job did.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use crossalign::{Plan, Product};

/// Prints a line on standard error, and carries on if nobody is there to read it.
pub fn say(line: impl Display) {
    _ = writeln!(io::stderr(), "{line}");
}

pub fn warn(warning: impl Display) {
    say(format_args!("warning: {warning}"));
}

pub fn line(label: &str, text: impl Display) -> String {
    format!("{label:<8} {text}")
}

pub fn input(path: &Path, description: &str, transposed: bool) -> String {
    let note = if transposed { ", transposed" } else { "" };
    line("input", format_args!("{}: {description}{note}", path.display()))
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

pub fn scheme(plan: &Plan) -> String {
    let (servers, threshold) = (count(plan.servers(), "server"), plan.threshold());
    let failures = count(plan.stragglers(), "failure");
    let liars = match plan.byzantine() {
        0 => String::new(),
        liars => format!(" and {}", count(liars, "lying server")),
    };
    line(
        "scheme",
        format_args!("{plan}; {servers}, {threshold} needed, survives {failures}{liars}"),
    )
}

pub fn print(inputs: &[String], product: &Product) {
    let (report, array) = (product.report(), product.array());
    inputs.iter().for_each(say);
    say(scheme(product.plan()));
    say(line("secrecy", product.plan().secrecy()));
    say(line("answers", format_args!("from servers {}", numbers(&report.responders))));
    if !report.corrupt.is_empty() {
        let servers = if report.corrupt.len() == 1 { "server" } else { "servers" };
        let liars = numbers(&report.corrupt);
        say(line("corrupt", format_args!("{servers} {liars} answered wrongly; corrected")));
    }
    let shape = match array.shape() {
        [] => "one".into(),
        shape => shape.iter().map(usize::to_string).collect::<Vec<_>>().join("x"),
    };
    let accuracy = match array.dtype().is_float() {
        // Rounded up, so that the printed figure is a bound too.
        true => format!("error bound {:.1e}", report.error_bound * 1.05),
        false => "exact".into(),
    };
    let (lanes, seconds) = (count(report.lanes, "lane"), report.seconds.total);
    say(line(
        "result",
        format_args!("{shape} {}, {accuracy}; {lanes}, {seconds:.3} s", array.dtype()),
    ));
    product.warnings().iter().for_each(warn);
}
