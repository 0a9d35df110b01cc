//! Server processes on loopback, and a job on them that is larger than any process's memory need be.

use std::fs;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use crossalign_testkit::Proxy;

use crate::lab::Lab;
use crate::page::{mebibytes, table};
use crate::process::{Running, Usage};

/// The flags with which one owner uses the cluster.
pub const OWNER: &str = "--cluster c/cluster.toml --identity c/alice";

pub struct Servers(Vec<Running>);

impl Servers {
    /// Makes a new cluster in `c`, and waits until it is up.
    pub fn start(lab: &Lab, count: u16) -> Result<Self> {
        Self::behind(None, lab, count)
    }

    /// The same, with every connection going through `proxy`.
    pub fn behind(proxy: Option<&Proxy>, lab: &Lab, count: u16) -> Result<Self> {
        _ = fs::remove_dir_all(lab.path("c"));
        let is_free = |port| TcpListener::bind(("127.0.0.1", port)).is_ok();
        let base = (19_000..19_900).step_by(10).find(|&base| (base..base + count).all(is_free));
        let base = base.context("no ports are free")?;
        lab.run(&format!("cluster init c --servers {count} --base-port {base}"))?;
        let address = |server: u16| SocketAddr::from((Ipv4Addr::LOCALHOST, base + server - 1));
        if let Some(proxy) = proxy {
            let divert = |text: String, own| {
                text.replace(&format!("\"{own}\""), &format!("\"{}\"", proxy.to(own)))
            };
            let path = lab.path("c/cluster.toml");
            fs::write(&path, (1..=count).map(address).fold(fs::read_to_string(&path)?, divert))?;
        }
        let start = |server| {
            let (log, began) = (format!("server-{server}.log"), Instant::now());
            let running = lab.start(
                &format!(
                    "serve --cluster c/cluster.toml --identity c/server-{server} --listen {}",
                    address(server)
                ),
                &log,
            )?;
            while !fs::read_to_string(lab.path(&log))?.contains("listening") {
                ensure!(began.elapsed() < Duration::from_secs(10), "server {server} did not start");
                std::thread::sleep(Duration::from_millis(10));
            }
            Ok(running)
        };
        Ok(Self((1..=count).map(start).collect::<Result<_>>()?))
    }

    pub fn stop(self) -> Result<Vec<Usage>> {
        self.0.into_iter().map(Running::terminate).collect()
    }
}

/// A is 4 GiB, and the result 512 MiB.
const SHAPES: [&str; 2] = ["262144x2048", "2048x256"];

pub fn massive(lab: &Lab) -> Result<String> {
    lab.inputs(SHAPES, "int64")?;
    let (servers, [a, b]) = (Servers::start(lab, 3)?, SHAPES);
    let sources = format!("--source alice={a},int64,1000 --source bob={b},int64,1000");
    lab.run(&format!("job new --cluster c/cluster.toml {sources} --master carol -o job.toml"))?;
    let parties = [
        (format!("source of A, {a} (4 GiB)"), lab.run("share job.toml a.npy --identity c/alice")?),
        (format!("source of B, {b}"), lab.run("share job.toml b.npy --identity c/bob")?),
        (
            "master, whose result is 512 MiB".into(),
            lab.product("collect job.toml --identity c/carol")?.0,
        ),
    ];
    let servers =
        (1..).zip(servers.stop()?).map(|(number, usage)| (format!("server {number}"), usage));
    let row = |(name, it): (String, Usage)| {
        format!("{name} | {} | {:.1} | {:.1}", mebibytes(it.own_peak), it.cpu, it.wall)
    };
    Ok(table(
        "process | own memory, MiB | CPU seconds | wall seconds",
        parties.into_iter().chain(servers).map(row),
    ))
}
