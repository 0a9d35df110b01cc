//! `crossalign audit`.

use std::io::{self, Write};

use crossalign::{Audit, Plan};
use serde::Serialize;

use crate::failure::Failure;
use crate::flags::SchemeFlags;
use crate::output::{print, write_json};
use crate::summary::{self, count};

/// Decide exactly who can learn what under a scheme
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign audit --servers 11 --colluding 2
  crossalign audit --dealers one-server --json")]
pub struct Arguments {
    /// The number of matrices in the chain
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(2..=64))]
    inputs: u8,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    scheme: SchemeFlags,
}

#[derive(Serialize)]
struct Findings<'a> {
    version: u32,
    #[serde(flatten)]
    audit: &'a Audit,
    plan: &'a Plan,
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let plan = self.scheme.builder().typical_plan(self.inputs.into())?;
        let audit = plan.audit()?;
        print(|out| match self.json {
            true => write_json(out, &Findings { version: 1, audit: &audit, plan: &plan }),
            false => verdicts(out, &plan, &audit),
        })
    }
}

fn verdicts(out: &mut dyn Write, plan: &Plan, audit: &Audit) -> io::Result<()> {
    writeln!(out, "{}", summary::scheme(plan))?;
    let servers = count(plan.colluding().max(1), "server");
    for (holds, claim) in [
        (audit.servers, format!("the inputs are hidden from any {servers}")),
        (audit.noise_vanishes, "masks and noise vanish in decoding".into()),
        (audit.master, "the master learns only the result".into()),
        (
            audit.master_with_servers,
            format!("the master with any {servers} learns only the result"),
        ),
    ] {
        writeln!(out, "{}", summary::line(if holds { "yes" } else { "NO" }, claim))?;
    }
    let coalitions = count(audit.coalitions, "coalition");
    let extent = match audit.sampled {
        true => format!("a random sample of {coalitions}, since there are too many to check all"),
        false => format!("all {coalitions}"),
    };
    writeln!(out, "{}", summary::line("checked", extent))
}
