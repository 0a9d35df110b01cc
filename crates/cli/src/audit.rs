//! `crossalign audit`.

use std::io::{self, Write};

use crossalign::{Audit, Plan, Scheme};
use serde::Serialize;

use crate::failure::Failure;
use crate::flags::{ParameterFlags, one_of};
use crate::output::{print, write_json};
use crate::summary::{self, count};

/// Decide exactly who can learn what under a scheme
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign audit --servers 11 --colluding 2
  crossalign audit --dealers one-server --json
  crossalign audit --scheme pir --private 2")]
pub struct Arguments {
    /// The number of matrices in the chain
    #[arg(long, value_name = "N", default_value_t = 2, value_parser = clap::value_parser!(u8).range(2..=64))]
    inputs: u8,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// The code to check; pir is that of lookups [default: as for multiply]
    #[arg(long, help_heading = "Scheme", value_parser = one_of::<String>(scheme_names()))]
    scheme: Option<String>,
    /// For pir: how many servers together learn nothing of a query [default: 1]
    #[arg(long, help_heading = "Scheme", value_name = "T")]
    private: Option<usize>,
    /// For pir: how a query names its record [default: paper]
    #[arg(long, help_heading = "Scheme", value_parser = ["paper", "grid"])]
    form: Option<String>,
    #[command(flatten)]
    parameters: ParameterFlags,
}

fn scheme_names() -> impl Iterator<Item = &'static str> {
    Scheme::ALL.iter().map(|scheme| scheme.name()).chain(cfg!(feature = "pir").then_some("pir"))
}

#[derive(Serialize)]
struct Findings {
    version: u32,
    #[serde(flatten)]
    audit: Audit,
    #[serde(skip_serializing_if = "Option::is_none")]
    plan: Option<Plan>,
    /// The summary's line about the scheme.
    #[serde(skip)]
    scheme: String,
    /// What is hidden from servers, and from how many.
    #[serde(skip)]
    hidden: String,
    #[serde(skip)]
    colluding: usize,
}

fn any(servers: usize) -> String {
    format!("any {}", count(servers.max(1), "server"))
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        let findings = match self.scheme.as_deref() {
            #[cfg(feature = "pir")]
            Some("pir") => self.of_lookups()?,
            _ => self.of_products()?,
        };
        print(|out| match self.json {
            true => write_json(out, &findings),
            false => findings.write(out),
        })
    }

    fn of_products(&self) -> Result<Findings, Failure> {
        if let Some(flag) =
            self.private.map(|_| "--private").or(self.form.as_ref().map(|_| "--form"))
        {
            return Err(Failure::Inapplicable { flag, to: "products" });
        }
        let builder =
            self.scheme.iter().fold(self.parameters.builder(), |it, name| it.scheme_named(name));
        let plan = builder.typical_plan(self.inputs.into())?;
        Ok(Findings {
            version: 1,
            audit: plan.audit()?,
            scheme: summary::scheme(&plan),
            hidden: format!("the inputs are hidden from {}", any(plan.colluding())),
            colluding: plan.colluding(),
            plan: Some(plan),
        })
    }

    #[cfg(feature = "pir")]
    fn of_lookups(&self) -> Result<Findings, Failure> {
        let mut options = self.parameters.store_options()?;
        options.private = self.private.unwrap_or(options.private);
        options.form = self.form.as_deref().map(str::parse).transpose()?;
        let database = options.typical_database()?;
        let (records, query) = (any(options.colluding), any(options.private));
        Ok(Findings {
            version: 1,
            audit: database.audit()?,
            plan: None,
            scheme: crate::pir::scheme(&database),
            hidden: format!("the records are hidden from {records}, and a query from {query}"),
            colluding: options.colluding,
        })
    }
}

impl Findings {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let Self { audit, scheme, hidden, colluding, .. } = self;
        let master = if self.plan.is_some() { "the master" } else { "a reader" };
        writeln!(out, "{scheme}")?;
        for (holds, claim) in [
            (audit.servers, hidden.clone()),
            (audit.noise_vanishes, "masks and noise vanish in decoding".into()),
            (audit.master, format!("{master} learns only the result")),
            (
                audit.master_with_servers,
                format!("{master} with {} learns only the result", any(*colluding)),
            ),
        ] {
            writeln!(out, "{}", summary::line(if holds { "yes" } else { "NO" }, claim))?;
        }
        if let Some(servers) = &audit.coalition {
            let noun = if servers.len() == 1 { "server" } else { "servers" };
            let with = if audit.servers { format!("{master} with ") } else { String::new() };
            let who = format!("for {with}{noun} {}", summary::numbers(servers));
            writeln!(out, "{}", summary::line("fails", who))?;
        }
        let coalitions = count(audit.coalitions, "coalition");
        let extent = match audit.sampled {
            true => {
                format!("a random sample of {coalitions}, since there are too many to check all")
            }
            false => format!("all {coalitions}"),
        };
        let lanes = count(audit.lanes, "lane");
        writeln!(out, "{}", summary::line("checked", format_args!("{extent}, in each of {lanes}")))
    }
}
