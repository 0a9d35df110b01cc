//! Five servers on loopback, and what can be done to them.

use std::collections::BTreeMap;
use std::fs;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use fastrand::Rng;

use crate::process::{Process, free_ports, wait_until};

pub const SERVERS: usize = 5;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Fault {
    Kill,
    Freeze,
    /// After SIGKILL or SIGTERM.
    Restart,
    /// One stored file has a bit flipped, is cut short, or goes.
    Damage,
    /// Every write fails from now on.
    FullDisk,
    /// With a renewed certificate, and a party more or less.
    Reload,
    ReloadBadFile,
}

impl Fault {
    pub const ALL: [Self; 7] = [
        Self::Kill,
        Self::Freeze,
        Self::Restart,
        Self::Damage,
        Self::FullDisk,
        Self::Reload,
        Self::ReloadBadFile,
    ];

    /// Whether the server counts against those that are spare.
    pub fn is_failure(self) -> bool {
        !matches!(self, Self::Reload | Self::ReloadBadFile)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Usage {
    pub files: usize,
    /// Of anonymous memory.
    pub kibibytes: u64,
}

pub struct Site {
    pub folder: PathBuf,
    program: PathBuf,
    running: BTreeMap<usize, Process>,
    /// The frozen servers, and those whose disk is full.
    impaired: Vec<(usize, Fault)>,
    /// The server that is frozen where a schedule would end it.
    survivor: usize,
}

pub fn member(name: &str) -> String {
    format!("--cluster c/cluster.toml --identity c/{name}")
}

fn files_under(path: &Path) -> Vec<PathBuf> {
    let mut inside =
        Vec::from_iter(fs::read_dir(path).into_iter().flatten().flatten().map(|it| it.path()));
    inside.sort();
    inside
        .into_iter()
        .flat_map(|it| if it.is_dir() { files_under(&it) } else { vec![it] })
        .collect()
}

impl Site {
    pub fn new(program: &Path, folder: PathBuf, number: u32) -> Result<Self> {
        fs::create_dir(&folder)?;
        let survivor = SERVERS - number as usize % SERVERS;
        let mut site = Self {
            folder,
            program: program.into(),
            running: BTreeMap::new(),
            impaired: Vec::new(),
            survivor,
        };
        site.start(&format!(
            "cluster init c --parties alice,bob --base-port {}",
            free_ports(number)? + 1
        ))?
        .finish(0)?;
        site.start("keygen guest -o guest")?.finish(0)?;
        site.heal().map(|()| site)
    }

    pub fn start(&self, arguments: &str) -> Result<Process> {
        Process::start(&self.program, arguments, &self.folder, "client")
    }

    fn operate(&self, arguments: &str) -> Result<()> {
        Process::start(&self.program, arguments, &self.folder, "operator")?.finish(0).map(drop)
    }

    /// Gives a server its own copy of the cluster file.
    fn copy_file(&self, server: usize) -> Result<String> {
        let name = format!("server-{server}.toml");
        // A reload must not find it half written.
        fs::copy(self.folder.join("c/cluster.toml"), self.folder.join("copy"))?;
        Ok(fs::rename(self.folder.join("copy"), self.folder.join(&name)).map(|()| name)?)
    }

    fn serve(&mut self, server: usize) -> Result<()> {
        let line =
            format!("serve --cluster {} --identity c/server-{server}", self.copy_file(server)?);
        let mut process =
            Process::start(&self.program, &line, &self.folder, &format!("server-{server}"))?;
        wait_until("a server to listen", || {
            ensure!(!process.has_ended()?, "a server ended as it started; {}", process.story());
            Ok(process.log().contains("listening"))
        })?;
        self.running.insert(server, process);
        Ok(())
    }

    fn limit_files(process: &Process, size: &str) -> Result<()> {
        let status = Command::new("prlimit")
            .args([format!("--pid={}", process.id()), format!("--fsize={size}:")])
            .status();
        ensure!(status.context("prlimit, from util-linux, is needed")?.success(), "prlimit failed");
        Ok(())
    }

    pub fn stored(&self, server: usize) -> Vec<PathBuf> {
        let store = self.folder.join(format!("c/server-{server}/store"));
        ["jobs", "databases"].iter().flat_map(|kind| files_under(&store.join(kind))).collect()
    }

    fn damage(&self, server: usize, rng: &mut Rng) -> std::io::Result<()> {
        let Some(path) = rng.choice(self.stored(server)) else { return Ok(()) };
        let mut file = fs::File::options().read(true).write(true).open(&path)?;
        let (place, mut byte) = (rng.u64(..file.metadata()?.len().max(1)), [0]);
        match rng.u8(..4) {
            0 => fs::remove_file(path),
            1 => file.set_len(place),
            _ => {
                file.seek(SeekFrom::Start(place)).and_then(|_| file.read_exact(&mut byte))?;
                file.seek(SeekFrom::Start(place))
                    .and_then(|_| file.write_all(&[byte[0] ^ (1 << rng.u8(..8))]))
            }
        }
    }

    pub fn inflict(&mut self, server: usize, fault: Fault, rng: &mut Rng) -> Result<()> {
        let ends = matches!(fault, Fault::Kill | Fault::Restart);
        let fault = if ends && server == self.survivor { Fault::Freeze } else { fault };
        match fault {
            Fault::Damage => {
                // The server may have removed the file meanwhile.
                _ = self.damage(server, rng);
            }
            Fault::Reload => {
                let file = self.copy_file(server)?;
                self.operate(&format!("keygen --renew -o c/server-{server}"))?;
                if rng.bool() {
                    self.operate(&format!("cluster add {file} guest/member.toml"))?;
                }
            }
            Fault::ReloadBadFile => fs::write(
                self.folder.join(format!("server-{server}.toml")),
                "version = 1\n[[server",
            )?,
            Fault::Kill | Fault::Restart => {
                let is_frozen = self.impaired.contains(&(server, Fault::Freeze));
                self.impaired.retain(|it| it.0 != server);
                let stopped = self
                    .running
                    .remove(&server)
                    .filter(|_| fault == Fault::Restart && !is_frozen && rng.bool());
                stopped.map(Process::stop).transpose()?;
                return if fault == Fault::Restart { self.serve(server) } else { Ok(()) };
            }
            Fault::Freeze | Fault::FullDisk => {}
        }
        let Some(process) = self.running.get_mut(&server) else { return Ok(()) };
        match fault {
            Fault::Reload | Fault::ReloadBadFile => return process.signal("HUP"),
            Fault::Freeze => process.signal("STOP")?,
            Fault::FullDisk => Self::limit_files(process, "0")?,
            _ => return Ok(()),
        }
        self.impaired.push((server, fault));
        Ok(())
    }

    /// Brings every server back, and waits until they can all reach each other.
    pub fn heal(&mut self) -> Result<()> {
        let impaired = std::mem::take(&mut self.impaired);
        for server in 1..=SERVERS {
            match self.running.get_mut(&server) {
                None => self.serve(server)?,
                Some(process) if impaired.iter().any(|it| it.0 == server) => {
                    process
                        .signal("CONT")
                        .and_then(|()| Self::limit_files(process, "unlimited"))?;
                }
                Some(process) => {
                    ensure!(!process.has_ended()?, "a server has died; {}", process.story())
                }
            }
        }
        // The others give a server that was frozen a moment to be heard from.
        if impaired.iter().any(|it| it.1 == Fault::Freeze) {
            std::thread::sleep(std::time::Duration::from_millis(300));
        }
        self.operate(&format!("status {}", member("alice")))
    }

    /// Removes what failed servers were left with, as their operators would.
    pub fn clear(&self) -> Result<()> {
        for server in 1..=SERVERS {
            let store = self.folder.join(format!("c/server-{server}/store"));
            wait_until("a store to be empty", || {
                let entries = ["jobs", "databases"]
                    .into_iter()
                    .flat_map(|kind| fs::read_dir(store.join(kind)))
                    .flatten();
                let ids = Vec::from_iter(entries.flatten().map(|it| {
                    it.file_name().to_string_lossy().chars().take(32).collect::<String>()
                }));
                // The server may be removing it by itself.
                ids.iter().for_each(|id| {
                    _ = self.operate(&format!("store remove {id} --identity c/server-{server}"))
                });
                Ok(ids.is_empty())
            })?;
        }
        _ = fs::remove_file(self.folder.join("job.toml"));
        Ok(())
    }

    /// Of the server that is never killed.
    pub fn usage(&self) -> Result<Usage> {
        let process = PathBuf::from(format!("/proc/{}", self.running[&self.survivor].id()));
        let status = fs::read_to_string(process.join("status"))?;
        let memory = status.lines().find_map(|line| {
            line.strip_prefix("RssAnon:")?.split_whitespace().next()?.parse().ok()
        });
        Ok(Usage {
            files: fs::read_dir(process.join("fd"))?.count(),
            kibibytes: memory.context("/proc gives no RssAnon")?,
        })
    }

    /// The end of each server's log.
    pub fn logs(&self) -> String {
        let tail = |(server, process): (&usize, &Process)| {
            let log = process.log().replace('\0', "");
            let lines = Vec::from_iter(log.lines());
            format!("--- server {server}\n{}\n", lines[lines.len().saturating_sub(6)..].join("\n"))
        };
        self.running.iter().map(tail).collect()
    }
}
