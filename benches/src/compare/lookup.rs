//! One lookup by key on five servers as the table grows, beside ChalametPIR.

use std::fs;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cluster::{OWNER, Servers};
use crate::lab::Lab;
use crate::page::{mebibytes, medians, table};
use crate::plot::{self, Panel, Series};
use crate::report::Report;

const SIZES: [usize; 5] = [1000, 10_000, 100_000, 1_000_000, 10_000_000];
/// At a million records, ChalametPIR's set-up takes 8 GB and over five minutes.
const PEER_LARGEST: usize = 100_000;

/// A key of 22 bytes, in a record of 30.
fn record(index: usize) -> String {
    format!("{index:010}@example.org,{:07}", index % 9_999_991)
}

/// Wall seconds and bytes of a lookup, seconds to store, and bytes on a server's disk.
fn ours(lab: &Lab, records: usize) -> Result<[f64; 4]> {
    let (_servers, lines) =
        (Servers::start(lab, 5)?, (0..records).map(|index| record(index) + "\n"));
    fs::write(lab.path("t.csv"), "email,number\n".to_owned() + &String::from_iter(lines))?;
    let stored =
        lab.run(&format!("pir store t.csv --name t --key email --no-sums --readers bob {OWNER}"))?;
    let wanted = record(records / 3);
    let [wall, bytes] = medians(11, || {
        let reader = "--cluster c/cluster.toml --identity c/bob -o found --report report.json";
        let usage = lab.run(&format!("pir get t {} {reader}", &wanted[..22]))?;
        ensure!(fs::read_to_string(lab.path("found"))? == wanted, "the record is wrong");
        Ok([
            usage.wall,
            Report(serde_json::from_slice(&fs::read(lab.path("report.json"))?)?)
                .traffic()
                .iter()
                .sum(),
        ])
    })?;
    let edition = fs::read_dir(lab.path("c/server-1/store/databases"))?
        .flatten()
        .map(|it| it.path().join("tables.share"));
    Ok([wall, bytes, stored.wall, edition.flat_map(fs::metadata).map(|it| it.len() as f64).sum()])
}

/// Seconds and bytes of a lookup, and the bytes that a reader fetches once; `None` if it cannot be built or run.
fn theirs(records: usize) -> Option<[f64; 3]> {
    let line = "run --quiet --release --manifest-path benches/chalamet/Cargo.toml --target-dir target/peers/chalamet";
    let output =
        Command::new("cargo").args(line.split(' ')).arg(records.to_string()).output().ok()?;
    let figures = String::from_utf8_lossy(&output.stdout)
        .split_whitespace()
        .map(str::parse)
        .collect::<Result<Vec<f64>, _>>();
    figures.ok()?.try_into().ok()
}

pub fn run(lab: &Lab) -> Result<String> {
    let (mut rows, mut points) = (Vec::new(), <[[Vec<_>; 2]; 2]>::default());
    for records in SIZES {
        let ([wall, bytes, storing, disk], peer) =
            (ours(lab, records)?, (records <= PEER_LARGEST).then(|| theirs(records)).flatten());
        for (who, figures) in
            [Some([wall, bytes]), peer.map(|it| [it[0], it[1]])].into_iter().enumerate()
        {
            for (panel, figure) in
                figures.into_iter().flat_map(|[seconds, bytes]| [bytes / 1e3, seconds]).enumerate()
            {
                points[panel][who].push((records.ilog10().into(), figure));
            }
        }
        let peer = peer.map_or(" | | ".into(), |[seconds, bytes, hint]| {
            format!("{seconds:.3} | {:.0} | {:.0}", bytes / 1e3, hint / 1e3)
        });
        rows.push(format!(
            "{records} | {wall:.3} | {:.0} | {storing:.1} | {} | {peer}",
            bytes / 1e3,
            mebibytes(disk)
        ));
    }
    let [traffic, time] = points;
    let panels = [
        ("Traffic of one lookup by key", "kB", traffic),
        ("Time of one lookup by key", "seconds", time),
    ]
    .map(|(title, unit, [ours, theirs])| {
        let series = [
            Series::new("crossalign, five servers over TLS", ours),
            Series::new("ChalametPIR, in one process", theirs),
        ];
        Panel {
            title,
            axes: ["records, as a power of ten", unit],
            doubling: false,
            series: series.into(),
        }
    });
    let header = "records | wall seconds | kB on all links | seconds to store | a server's shares, MiB | ChalametPIR: seconds | kB | kB fetched once";
    Ok(plot::draw("lookup", &panels)? + &table(header, rows))
}
