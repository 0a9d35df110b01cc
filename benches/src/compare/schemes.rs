//! Every scheme on the same product.

use anyhow::Result;
use crossalign_testkit::mpirun_here;

use crate::lab::Lab;
use crate::page::{mebibytes, medians, table};

/// Each with the fewest servers that it runs on.
const SCHEMES: [(&str, usize); 10] = [
    ("gcsa-na", 3),
    ("n-csa-na", 3),
    ("inner-na --partition 1,3,1", 5),
    ("gcsa-na --partition 2,1,2", 9),
    ("ep-na --partition 2,1,2", 8),
    ("ps --partition 2,1,2", 9),
    ("gcsa-na --partition 2,2,2", 17),
    ("ep-na --partition 2,2,2", 14),
    ("strassen-na", 15),
    ("ps --partition 2,2,2", 17),
];

const PHASES: [&str; 5] = ["encode", "noise", "slowest_server", "decode", "total"];

pub fn run(lab: &Lab) -> Result<String> {
    compare(lab, false)
}

pub fn over_mpi(lab: &Lab) -> Result<String> {
    if mpirun_here(1).arg("true").output().is_err() {
        return Ok("Missing: MPI was not installed.".into());
    }
    compare(lab, true)
}

fn compare(lab: &Lab, on_ranks: bool) -> Result<String> {
    let transport = if on_ranks { "--transport mpi" } else { "" };
    lab.squares(1536, "int64")?;
    let row = |(scheme, servers)| {
        lab.ranks.set(on_ranks.then_some(servers + 1));
        let figures @ [threshold, ..] = medians(3, || {
            let report =
                lab.multiply(&format!("--scheme {scheme} --servers {servers} {transport}"))?.1;
            let [up, between, down] = report.traffic();
            let [encode, noise, slowest, decode, total] = PHASES.map(|it| report.seconds(it));
            Ok([report.threshold(), up, between, down, encode, noise, slowest, decode, total])
        })?;
        let traffic = figures[1..4].iter().copied().map(mebibytes);
        let times = figures[4..].iter().map(|seconds| format!("{:.0}", 1e3 * seconds));
        let cells: Vec<String> = traffic.chain(times).collect();
        Ok(format!("`{scheme}` | {threshold} | {}", cells.join(" | ")))
    };
    let header = "scheme | R | up, MiB | between | down | encode, ms | noise or round | slowest server | decode | total";
    Ok(table(header, SCHEMES.into_iter().map(row).collect::<Result<Vec<_>>>()?))
}
