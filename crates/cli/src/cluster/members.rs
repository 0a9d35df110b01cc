//! `crossalign keygen` and `crossalign cluster init`.

use std::path::PathBuf;

use crossalign::cluster::{Cluster, Identity, KeyOptions, Topology, TrialOptions};

use crate::failure::Failure;
use crate::flags::one_of;
use crate::output::print;
use crate::summary::{count, say};

/// Make your own key, and print its entry for the cluster file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign keygen alice -o ~/.crossalign/alice
  crossalign keygen north -o /var/lib/crossalign --address north.example.org:7401")]
pub struct Keygen {
    /// The name that the other members know you by
    name: String,
    /// The folder for the identity
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// For a server: where the others reach it
    #[arg(long, value_name = "HOST:PORT")]
    address: Option<String>,
    /// How long the certificate is valid
    #[arg(long, value_name = "N", default_value_t = KeyOptions::default().days)]
    #[arg(value_parser = clap::value_parser!(u16).range(1..))]
    days: u16,
}

impl Keygen {
    pub fn run(self) -> Result<(), Failure> {
        let mut options = KeyOptions::default();
        (options.address, options.days) = (self.address, self.days);
        let identity = Identity::generate(&self.name, &self.output, &options)?;
        let (folder, entry) = (self.output.display(), self.output.join("member.toml"));
        say(format_args!(
            "Keep {folder} to yourself. This entry, also in {}, goes in the cluster file.",
            entry.display()
        ));
        print(|out| write!(out, "\n{}", identity.entry()))
    }
}

#[derive(clap::Subcommand)]
pub enum ClusterCommand {
    Init(Init),
}

/// Make a trial cluster on this machine, with every member's key
#[derive(clap::Args)]
#[command(after_help = "Example:
  crossalign cluster init trial --servers 5 --parties alice,bob,carol")]
pub struct Init {
    /// The folder for cluster.toml and the identities
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// The number of servers
    #[arg(long, value_name = "S", default_value_t = TrialOptions::default().servers)]
    servers: usize,
    /// The other members
    #[arg(long, value_name = "NAMES", value_delimiter = ',', default_values_t = TrialOptions::default().parties)]
    parties: Vec<String>,
    /// Server N listens on 127.0.0.1, port P+N-1
    #[arg(long, value_name = "P", default_value_t = TrialOptions::default().base_port)]
    base_port: u16,
    /// Which servers are linked
    #[arg(long, default_value_t = TrialOptions::default().topology)]
    #[arg(value_parser = one_of::<Topology>(Topology::ALL.iter().map(|it| it.name())))]
    topology: Topology,
}

impl Init {
    pub fn run(self) -> Result<(), Failure> {
        let mut options = TrialOptions::default();
        options.parties = self.parties.iter().map(|name| name.trim().into()).collect();
        (options.servers, options.base_port, options.topology) =
            (self.servers, self.base_port, self.topology);
        Cluster::trial(&self.folder, &options)?;
        let [file, first] = ["cluster.toml", "server-1"].map(|name| self.folder.join(name));
        let (file, servers) = (file.display(), count(self.servers, "server"));
        say(format_args!(
            "Made {file}, for {servers} and {}. Start each server like this:",
            options.parties.join(", ")
        ));
        say(format_args!("  crossalign serve --cluster {file} --identity {}", first.display()));
        Ok(())
    }
}
