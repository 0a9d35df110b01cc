//! The project's speed targets, each beside what is measured.

use anyhow::Result;
use crossalign_benches::scan::{QUERIES, RECORD_COUNTS, Shares};
use crossalign_kernel::Backend;

use crate::cluster::Servers;
use crate::lab::{Lab, on_one_thread};
use crate::page::{medians, table};
use crate::peers::kernel_seconds;

const ROUNDS: usize = 5;

enum Target {
    AtLeast(f64),
    AtMost(f64),
}
use Target::{AtLeast, AtMost};

fn row(what: &str, target: Target, measured: f64) -> String {
    let (words, figure, met) = match target {
        AtLeast(least) => ("at least", least, measured >= least),
        AtMost(most) => ("at most", most, measured <= most),
    };
    format!("{what} | {words} {figure} | {measured:.2}{}", if met { "" } else { ", **missed**" })
}

/// The CPU time of the whole command, in units of NumPy's.
fn job(lab: &Lab, rounds: usize, flags: &str) -> Result<f64> {
    Ok(medians(rounds, || Ok([lab.multiply(flags)?.0.cpu / lab.unit()?]))?[0])
}

fn products(lab: &Lab) -> Result<Vec<String>> {
    let mut rows = Vec::new();
    for (side, least, rounds) in [(2048, 0.85, ROUNDS), (4096, 0.95, 3)] {
        lab.squares(side, "float64")?;
        let [ratio] =
            medians(rounds, || Ok([lab.unit()? / kernel_seconds(Backend::best(), side)?]))?;
        rows.push(row(
            &format!("kernel `{}`, n = {side}: × NumPy's rate", Backend::best().name()),
            AtLeast(least),
            ratio,
        ));
    }
    for (dtype, most) in [("float64", 10.0), ("float32", 5.0), ("int64", 4.5)] {
        lab.squares(2048, dtype)?;
        rows.push(row(
            &format!("one {dtype} product, n = 2048, 3 servers: × NumPy"),
            AtMost(most),
            job(lab, ROUNDS, "")?,
        ));
    }
    let wall =
        |threads| Ok::<_, anyhow::Error>(lab.multiply(&format!("--threads {threads}"))?.0.wall);
    let [threads] = medians(ROUNDS, || Ok([wall(1)? / wall(2)?]))?;
    rows.push(row("the same on two threads: × as fast as one, wall time", AtLeast(1.7), threads));
    let on_cluster = || -> Result<f64> {
        let servers = Servers::start(lab, 3)?;
        let line = "multiply a.npy b.npy --cluster c/cluster.toml --identity c/alice";
        let owner = lab.product(line)?.0.cpu;
        Ok(owner + servers.stop()?.iter().map(|it| it.cpu).sum::<f64>())
    };
    let [network] = medians(ROUNDS, || {
        Ok([on_cluster().and_then(|_warming| on_cluster())? / lab.multiply("")?.0.cpu])
    })?;
    rows.push(row("the same over gRPC and TLS: × the CPU in one process", AtMost(2.0), network));
    lab.inputs(["8x2048x2048"; 2], "int64")?;
    rows.push(row(
        "8 such products, `--group-size 8`, 17 servers: × NumPy",
        AtMost(3.2),
        job(lab, 3, "--group-size 8")?,
    ));
    Ok(rows)
}

fn scans() -> Result<Vec<String>> {
    let mut rows = Vec::new();
    for records in RECORD_COUNTS {
        let shares = Shares::new(records);
        let [single, several] = medians(15, || {
            let [read, one, many] = [
                on_one_thread(|| shares.read())?,
                on_one_thread(|| shares.scan(1))?,
                on_one_thread(|| shares.scan(QUERIES))?,
            ];
            Ok([read / one, many / one])
        })?;
        rows.push(row(
            &format!("scan of {records} records, 256 MiB: × the rate of reading memory"),
            AtLeast(0.6),
            single,
        ));
        rows.push(row(
            &format!("{QUERIES} queries in that scan: × the time of one"),
            AtMost(4.0),
            several,
        ));
    }
    Ok(rows)
}

/// Whether any phase is out of proportion to the bytes that it moves.
fn shapes(lab: &Lab) -> Result<String> {
    let mut rows = Vec::new();
    for shapes in [["2048x2048"; 2], ["64x200000", "200000x64"], ["4096x64x64"; 2]] {
        lab.inputs(shapes, "int64")?;
        let [total, encode, noise, decode] = medians(ROUNDS, || {
            let (usage, report) = lab.multiply("--threads 1")?;
            let each = |phase: &str, elements: f64| 1e9 * report.seconds(phase) / elements;
            let [upload, between_servers, download] = report.traffic();
            Ok([
                usage.cpu / lab.unit()?,
                each("encode", upload),
                each("noise", between_servers),
                each("decode", download),
            ])
        })?;
        rows.push(format!(
            "{} times {} | {total:.1} | {encode:.1} | {noise:.1} | {decode:.1}",
            shapes[0], shapes[1]
        ));
    }
    Ok(table(
        "integers, 3 servers, one thread | × NumPy | encode, ns an element sent | noise | decode",
        rows,
    ))
}

pub fn run(lab: &Lab) -> Result<String> {
    Ok(table("what | target | measured", [products(lab)?, scans()?].concat()) + &shapes(lab)?)
}
