//! Every scheme on the same product.

use anyhow::Result;

use crate::lab::Lab;
use crate::page::{mebibytes, medians, table};

const SCHEMES: [&str; 9] = [
    "gcsa-na",
    "n-csa-na",
    "gcsa-na --partition 2,1,2",
    "ep-na --partition 2,1,2",
    "ps --partition 2,1,2",
    "gcsa-na --partition 2,2,2",
    "ep-na --partition 2,2,2",
    "strassen-na",
    "ps --partition 2,2,2",
];

const PHASES: [&str; 5] = ["encode", "noise", "slowest_server", "decode", "total"];

pub fn run(lab: &Lab) -> Result<String> {
    lab.squares(1536, "int64")?;
    let row = |scheme| {
        let figures @ [threshold, ..] = medians(3, || {
            let report = lab.multiply(&format!("--scheme {scheme}"))?.1;
            let [up, between, down] = report.traffic();
            let [encode, noise, slowest, decode, total] = PHASES.map(|it| report.seconds(it));
            Ok([report.threshold(), up, between, down, encode, noise, slowest, decode, total])
        })?;
        let traffic = figures[1..4].iter().map(|elements| mebibytes(8.0 * elements));
        let times = figures[4..].iter().map(|seconds| format!("{:.0}", 1e3 * seconds));
        let cells: Vec<String> = traffic.chain(times).collect();
        Ok(format!("`{scheme}` | {threshold} | {}", cells.join(" | ")))
    };
    let header = "scheme | R | up, MiB | between | down | encode, ms | noise or round | slowest server | decode | total";
    Ok(table(header, SCHEMES.into_iter().map(row).collect::<Result<Vec<_>>>()?))
}
