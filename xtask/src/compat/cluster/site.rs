//! Five servers on loopback and their parties, each of which can run either version.

use std::collections::BTreeMap;
use std::fs;
use std::net::{Ipv4Addr, TcpStream};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use serde_json::Value;

use crate::process::{Process, free_ports, is_free, wait_until};

pub const SERVERS: [u16; 5] = [1, 2, 3, 4, 5];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Version {
    Old,
    New,
}

impl Version {
    pub const BOTH: [Self; 2] = [Self::Old, Self::New];

    pub fn other(self) -> Self {
        if self == Self::Old { Self::New } else { Self::Old }
    }
}

pub struct Site {
    pub folder: PathBuf,
    /// The latest version of job files and databases that the old program reads.
    pub format: u32,
    programs: [PathBuf; 2],
    /// Server N listens on this port plus N.
    base: u16,
    running: BTreeMap<u16, Process>,
    /// The log of every server that has run, oldest first.
    logs: Vec<String>,
}

/// The flags with which a party reaches the cluster.
pub fn member(name: &str) -> String {
    format!("--cluster c/cluster.toml --identity c/{name}")
}

impl Site {
    /// Has the old program make the identities: server 5 and Bob with `keygen`, and the others with
    /// `cluster init`.
    pub fn new(folder: PathBuf, programs: [PathBuf; 2], format: u32) -> Result<Self> {
        let base = free_ports(0)?;
        let site =
            Self { folder, format, programs, base, running: BTreeMap::new(), logs: Vec::new() };

        let init = "cluster init c --servers 4 --parties alice,carol --base-port";
        site.run(Version::Old, &format!("{init} {}", base + 1))?;
        let mut cluster = site.read("c/cluster.toml")?;
        let keygen = format!("keygen server-5 -o c/server-5 --address 127.0.0.1:{}", base + 5);
        cluster += &site.run(Version::Old, &keygen)?;
        cluster += &site.run(Version::Old, "keygen bob -o c/bob")?;
        site.write("c/cluster.toml", &cluster)?;
        Ok(site)
    }

    /// The flags with which a program makes jobs and databases that the old one reads. They are an
    /// upgrade step of the changelog.
    pub fn readable(&self, by: Version) -> &'static str {
        if by == Version::New && self.format == 1 { "--lanes wide --no-seeds" } else { "" }
    }

    pub fn start(&mut self, server: u16, version: Version) -> Result<()> {
        let port = self.base + server;
        ensure!(is_free(port), "something else has taken port {port}");
        let log = format!("server-{server}-{version:?}-{}", self.logs.len());
        let serve = format!("serve {}", member(&format!("server-{server}")));
        let mut process = self.spawn(version, &serve, &log)?;
        self.logs.push(log);
        wait_until(&format!("server {server} to listen"), || {
            ensure!(!process.has_ended()?, "server {server} ended as it started");
            Ok(TcpStream::connect((Ipv4Addr::LOCALHOST, port)).is_ok())
        })?;
        self.running.insert(server, process);
        Ok(())
    }

    pub fn stop(&mut self, server: u16) -> Result<()> {
        self.running.remove(&server).context("the server is not running")?.stop()
    }

    fn spawn(&self, version: Version, arguments: &str, log: &str) -> Result<Process> {
        Process::start(&self.programs[version as usize], arguments, &self.folder, log)
    }

    /// Runs a command that must succeed, and gives its standard output.
    pub fn run(&self, version: Version, arguments: &str) -> Result<String> {
        self.spawn(version, arguments, "client")?.finish(0)
    }

    pub fn fails(&self, version: Version, arguments: &str, status: i32) -> Result<()> {
        self.spawn(version, arguments, "client")?.finish(status).map(drop)
    }

    pub fn prints(&self, version: Version, arguments: &str, expected: &str) -> Result<()> {
        let printed = self.run(version, arguments)?;
        ensure!(
            printed == expected,
            "`{arguments}` with the {version:?} program printed {printed:?}, and not {expected:?}"
        );
        Ok(())
    }

    pub fn read(&self, file: &str) -> Result<String> {
        fs::read_to_string(self.folder.join(file)).with_context(|| format!("cannot read {file}"))
    }

    pub fn write(&self, file: &str, text: &str) -> Result<()> {
        Ok(fs::write(self.folder.join(file), text)?)
    }

    /// What the last command with `--report report.json` wrote.
    pub fn report(&self) -> Result<Value> {
        let report = serde_json::from_str(&self.read("report.json")?)?;
        fs::remove_file(self.folder.join("report.json"))?;
        Ok(report)
    }

    /// The end of each server's latest log.
    pub fn logs(&self) -> String {
        let tail = |server| {
            let log = self.logs.iter().rfind(|it| it.starts_with(&format!("server-{server}-")))?;
            let text = self.read(&format!("{log}.err")).ok()?;
            let lines: Vec<&str> = text.lines().collect();
            Some(format!("--- {log}.err\n{}\n", lines[lines.len().saturating_sub(15)..].join("\n")))
        };
        SERVERS.into_iter().filter_map(tail).collect()
    }
}
