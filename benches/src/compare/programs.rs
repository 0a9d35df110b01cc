//! A regression between two parties, beside SPU's, and queries on one upload.

use anyhow::{Result, ensure};

use crate::cluster::Servers;
use crate::lab::Lab;
use crate::page::{medians, table};
use crate::peers::{MISSING, spu};

const NEW_JOB: &str = "job new --cluster c/cluster.toml -o job.toml";
const BOUND: usize = 8;
const QUERIES: usize = 21;

fn regression(lab: &Lab) -> Result<String> {
    let [a, b] = ["100000x25", "100000x26"];
    lab.inputs([a, b], "float64")?;
    let error = || lab.script(&[], &lab.numpy, "ridge-error a.npy b.npy w.npy");
    let [wall, cpu, ours] = medians(3, || {
        let servers = Servers::start(lab, 3)?;
        let lines = [
            &format!(
                "{NEW_JOB} --source alice={a},float64,{BOUND} --source bob={b},float64,{BOUND} --master carol \
                 --expression ridge(hstack(A,B[:,1:]),B[:,0],1)"
            ),
            "share job.toml a.npy --identity c/alice",
            "share job.toml b.npy --identity c/bob",
            "collect job.toml --identity c/carol -o w.npy",
        ];
        let parties = lines.into_iter().map(|line| lab.run(line)).collect::<Result<Vec<_>>>()?;
        let cpu = parties.iter().chain(&servers.stop()?).map(|it| it.cpu).sum();
        Ok([parties.iter().map(|it| it.wall).sum(), cpu, error()?])
    })?;
    ensure!(ours < 1e-9, "the fit is wrong");
    let theirs = match spu() {
        Some(peer) => {
            let cpu = lab.script(&[], &peer, &format!("spu-ridge a.npy b.npy w.npy {BOUND}"))?;
            format!("SPU {} | | {cpu:.1} | {:.0e}", peer.version, error()?)
        }
        None => format!("SPU | {MISSING} | | "),
    };
    let rows = [format!("crossalign | {wall:.1} | {cpu:.1} | {ours:.0e}"), theirs];
    Ok(table("the fit | wall seconds | all parties' CPU seconds | distance from NumPy's", rows))
}

fn queries(lab: &Lab) -> Result<String> {
    let (_servers, [row, model]) = (Servers::start(lab, 3)?, ["1x384", "384x20000"]);
    lab.input("b", model, "float32")?;
    lab.run(&format!(
        "{NEW_JOB} --source bob={row},float32,{BOUND} --source alice={model},float32,{BOUND} --master bob --repeat bob={QUERIES}"
    ))?;
    lab.run("share job.toml b.npy --identity c/alice")?;
    let [wall, bytes] = medians(QUERIES, || {
        lab.input("a", row, "float32")?;
        let (usage, report) = lab.product("query job.toml a.npy --identity c/bob")?;
        Ok([usage.wall, report.traffic().iter().sum()])
    })?;
    Ok(table(
        "one query, wall seconds | kB on all links",
        [format!("{wall:.3} | {:.0}", bytes / 1e3)],
    ))
}

pub fn run(lab: &Lab) -> Result<String> {
    let queries = queries(lab)?;
    Ok(regression(lab)? + &queries)
}
