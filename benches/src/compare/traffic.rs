//! The bytes that jobs move between real servers, and their time on a slow link.

use std::time::Duration;

use anyhow::Result;
use crossalign_testkit::Proxy;

use crate::cluster::{OWNER, Servers};
use crate::lab::Lab;
use crate::page::{medians, table};

/// 100 Mbit/s, in bytes.
const RATE: u64 = 12_500_000;
const DELAY: Duration = Duration::from_millis(20);

fn on_sockets(proxy: &Proxy) -> f64 {
    proxy.take_counts().iter().sum::<u64>() as f64
}

fn bytes(lab: &Lab, proxy: &Proxy) -> Result<String> {
    let row = |what: &str, metered: f64, counted: f64| {
        format!("{what} | {:.1} | {:.1}", metered / 1e6, counted / 1e6)
    };
    let mut rows = Vec::new();
    lab.squares(2048, "int64")?;
    for (what, flags) in [
        ("2048×2048 integers in ±1000, all links", ""),
        ("the same with `--no-seeds`", "--no-seeds"),
        ("the same with `--lanes wide --no-seeds`", "--lanes wide --no-seeds"),
    ] {
        let report = lab.product(&format!("multiply a.npy b.npy {OWNER} {flags}"))?.1;
        rows.push(row(what, report.traffic().iter().sum(), on_sockets(proxy)));
    }
    lab.input("a", "2000x20000", "genotypes")?;
    lab.input("b", "20000x10", "float64")?;
    let sources = "--source alice=2000x20000,int8,2 --source bob=20000x10,float64,10";
    lab.run(&format!("job new --cluster c/cluster.toml {sources} --master carol -o job.toml"))?;
    lab.run("share job.toml a.npy --identity c/alice")?;
    let counted = on_sockets(proxy);
    lab.run("share job.toml b.npy --identity c/bob")?;
    let metered = lab.product("collect job.toml --identity c/carol")?.1.upload(0);
    rows.push(row(
        "40 MB of genotypes, 2,000×20,000, against float64: their owner's upload",
        metered,
        counted,
    ));
    Ok(table("three servers | MB by the meter | MB on the sockets", rows))
}

fn slow_link(lab: &Lab, proxy: &Proxy) -> Result<String> {
    proxy.throttle(RATE, RATE);
    proxy.delay(DELAY);
    let mut rows = Vec::new();
    for (side, rounds) in [(2048, 1), (4, 5)] {
        lab.squares(side, "int64")?;
        let [wall, least] = medians(rounds, || {
            proxy.take_counts();
            let usage = lab.product(&format!("multiply a.npy b.npy {OWNER}"))?.0;
            Ok([usage.wall, on_sockets(proxy) / RATE as f64])
        })?;
        let trips = (wall - least) / (2 * DELAY).as_secs_f64();
        rows.push(format!("{side}×{side} | {wall:.2} | {least:.2} | {trips:.0}"));
    }
    Ok(table(
        "integer product | wall seconds | of that, its bytes' time | the rest, in round trips",
        rows,
    ))
}

pub fn run(lab: &Lab) -> Result<String> {
    let proxy = Proxy::default();
    let _servers = Servers::behind(Some(&proxy), lab, 3)?;
    Ok(bytes(lab, &proxy)? + &slow_link(lab, &proxy)?)
}
