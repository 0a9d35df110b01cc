//! `crossalign status`.

use std::io::{self, Write};
use std::time::{Duration, SystemTime};

use crossalign::cluster::ServerStatus;

use super::flags::Membership;
use crate::failure::Failure;
use crate::output::{print, write_json};
use crate::summary::{bytes, count, date, warn};

/// Show which servers are up, and what needs attention; the exit status is 1 unless all are
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign status --cluster trial/cluster.toml --identity trial/alice")]
pub struct Arguments {
    #[command(flatten)]
    membership: Membership,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let (cluster, identity) = self.membership.load()?;
        let servers = self.membership.waiting.client(&cluster, &identity)?.status();
        print(|out| match self.json {
            true => write_json(out, &serde_json::json!({"version": 1, "servers": servers})),
            false => table(out, &servers),
        })?;
        for server in &servers {
            server
                .warnings
                .iter()
                .for_each(|warning| warn(format_args!("{}: {warning}", server.name)));
        }
        if identity.expires() < SystemTime::now() + Duration::from_secs(30 * 24 * 3600) {
            warn(format_args!(
                "your own certificate ends at {}; run `crossalign keygen --renew`",
                date(identity.expires())
            ));
        }
        match servers.iter().filter(|server| !server.up).count() {
            0 => Ok(()),
            down => Err(Failure::Down { down, servers: servers.len() }),
        }
    }
}

fn table(out: &mut dyn Write, servers: &[ServerStatus]) -> io::Result<()> {
    let widest = |text: fn(&ServerStatus) -> &String| {
        servers.iter().map(|it| text(it).chars().count()).max().unwrap_or(0)
    };
    let (names, addresses) = (widest(|it| &it.name), widest(|it| &it.address));
    for status @ ServerStatus { server, name, address, problem, version, jobs, .. } in servers {
        write!(out, "{server:>3}  {name:names$}  {address:addresses$}  ")?;
        match problem {
            Some(problem) if status.refuses_caller() => writeln!(out, "running, but {problem}"),
            Some(problem) => writeln!(out, "down  {problem}"),
            None => {
                let jobs = count(jobs.unwrap_or(0) as usize, "job");
                let free =
                    status.free_bytes.map(|it| format!(", {} free", bytes(it))).unwrap_or_default();
                let days = status
                    .certificate_days
                    .map(|it| format!(", certificate for {it} days"))
                    .unwrap_or_default();
                writeln!(
                    out,
                    "up    version {}, {jobs}{free}{days}",
                    version.as_deref().unwrap_or("unknown")
                )
            }
        }?;
    }
    Ok(())
}
