//! Two members match their ids through real servers.

use std::fs;

use anyhow::{Result, ensure};

use crate::cluster::Servers;
use crate::lab::Lab;
use crate::page::{mebibytes, table};

/// The environment variable that adds a larger size, such as 10000000.
const LARGEST: &str = "CROSSALIGN_BENCH_IDS";

fn row(lab: &Lab, ids: usize) -> Result<String> {
    let _servers = Servers::start(lab, 3)?;
    let start = |(own, other, first): (&str, &str, usize)| {
        let rows = (first..first + ids).map(|id| format!("user{id}@example.org,{}\n", id % 97));
        fs::write(lab.path(&format!("{own}.csv")), "id,x\n".to_owned() + &String::from_iter(rows))?;
        let line = format!(
            "match {own}.csv --with {other} --cluster c/cluster.toml --identity c/{own} -o {own}-common.csv"
        );
        lab.start(&line, &format!("{own}.log"))
    };
    let [alice, bob] = [("alice", "bob", 0), ("bob", "alice", ids / 2)].map(start);
    let (alice, bob) = (alice?.finish()?, bob?.finish()?);
    ensure!(
        fs::read_to_string(lab.path("bob-common.csv"))?.lines().count() == ids / 2 + 1,
        "the match is wrong"
    );
    Ok(format!(
        "{ids} | {:.0} | {:.1} | {}",
        alice.cpu.max(bob.cpu) / ids as f64 * 1e6,
        bob.wall,
        mebibytes(alice.own_peak)
    ))
}

pub fn run(lab: &Lab) -> Result<String> {
    let sizes = [10_000, 1_000_000]
        .into_iter()
        .chain(std::env::var(LARGEST).ok().and_then(|it| it.parse().ok()));
    let rows = sizes.map(|ids| row(lab, ids)).collect::<Result<Vec<_>>>()?;
    Ok(table(
        "ids on each side | one side's CPU, µs for each id | wall seconds | one side's memory, MiB",
        rows,
    ))
}
