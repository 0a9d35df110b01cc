//! `crossalign keygen` and `crossalign cluster`.

use std::path::{Path, PathBuf};

use crossalign::cluster::{Cluster, Identity, KeyOptions, Topology, TrialOptions};

use crate::failure::Failure;
use crate::flags::one_of;
use crate::output::{print, write_table};
use crate::summary::{count, date, line, say, warn};

/// Make your own key and print its entry for the cluster file, or renew your certificate
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign keygen alice -o ~/.crossalign/alice
  crossalign keygen north -o /var/lib/crossalign --address north.example.org:7401
  crossalign keygen --renew -o /var/lib/crossalign")]
pub struct Keygen {
    /// The name that the other members know you by
    #[arg(required_unless_present = "renew")]
    name: Option<String>,
    /// Make a new certificate for the key that is in DIR; nothing changes for anyone else
    #[arg(long, conflicts_with_all = ["name", "address"])]
    renew: bool,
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
        let Some(name) = self.name else {
            let identity = Identity::renew(&self.output, self.days)?;
            let (name, fingerprint) = (identity.name(), identity.fingerprint());
            say(format_args!(
                "The certificate of {name} is valid until {}, and its fingerprint is still {fingerprint}.",
                date(identity.expires())
            ));
            say("A server that is running takes it on SIGHUP.");
            return Ok(());
        };
        let mut options = KeyOptions::default();
        (options.address, options.days) = (self.address, self.days);
        let identity = Identity::generate(&name, &self.output, &options)?;
        let (folder, entry) = (self.output.display(), self.output.join("member.toml"));
        say(format_args!(
            "Keep {folder} to yourself. This entry, also in {}, goes in the cluster file.",
            entry.display()
        ));
        say(format_args!(
            "Its fingerprint is {}. Read that out to whoever adds you.",
            identity.fingerprint()
        ));
        print(|out| write!(out, "\n{}", identity.entry()))
    }
}

#[derive(clap::Subcommand)]
pub enum ClusterCommand {
    Init(Init),
    /// Add members to a cluster file, or make the file, and show their fingerprints
    #[command(after_help = "Examples:
  crossalign cluster add cluster.toml north.toml east.toml south.toml alice.toml
  crossalign cluster add cluster.toml new-east.toml --replace")]
    Add {
        /// The cluster file
        file: PathBuf,
        /// The entries that `crossalign keygen` wrote
        #[arg(value_name = "MEMBER.toml", required = true)]
        entries: Vec<PathBuf>,
        /// Let each take the place of a member with its name
        #[arg(long)]
        replace: bool,
    },
    /// Take a member out of a cluster file
    #[command(after_help = "Example:
  crossalign cluster remove cluster.toml alice")]
    Remove {
        /// The cluster file
        file: PathBuf,
        /// The member
        name: String,
    },
    /// Show the members of a cluster file, with their fingerprints
    #[command(after_help = "Example:
  crossalign cluster list cluster.toml")]
    List {
        /// The cluster file
        file: PathBuf,
    },
}

impl ClusterCommand {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Init(arguments) => arguments.run(),
            Self::Add { file, entries, replace: true } => {
                edit(&file, || Cluster::replace(&file, &entries))
            }
            Self::Add { file, entries, .. } => edit(&file, || Cluster::add(&file, &entries)),
            Self::Remove { file, name } => edit(&file, || Cluster::remove(&file, &name)),
            Self::List { file } => list(&Cluster::load(file)?),
        }
    }
}

fn list(cluster: &Cluster) -> Result<(), Failure> {
    let servers = cluster.servers().len();
    let row = |(place, (name, fingerprint)): (usize, (&str, String))| {
        [
            if place < servers { format!("server {}", place + 1) } else { "party".into() },
            name.into(),
            fingerprint,
        ]
    };
    print(|out| write_table(out, cluster.fingerprints().into_iter().enumerate().map(row)))
}

fn edit(
    file: &Path,
    change: impl FnOnce() -> Result<Cluster, crossalign::Error>,
) -> Result<(), Failure> {
    let (before, after) = (Cluster::load(file).ok(), change()?);
    let (old, new) =
        (before.as_ref().map(Cluster::fingerprints).unwrap_or_default(), after.fingerprints());
    for (label, these, others) in [("removed", &old, &new), ("added", &new, &old)] {
        for (name, fingerprint) in these.iter().filter(|member| !others.contains(member)) {
            say(line(label, format_args!("{name}, with the fingerprint {fingerprint}")));
        }
    }
    list(&after)?;
    after
        .check_connected(after.servers().len(), "add links to the file")
        .err()
        .iter()
        .for_each(warn);
    if before
        .iter()
        .flat_map(Cluster::servers)
        .any(|name| old.iter().any(|it| it.0 == name && !new.contains(it)))
    {
        warn(
            "a server that leaves still holds shares; have it stopped and its store wiped, and store the databases again",
        );
    }
    say(
        "Compare the fingerprints on a call. Change every copy alike, and send each server SIGHUP.",
    );
    Ok(())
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
