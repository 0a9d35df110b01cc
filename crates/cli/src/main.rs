//! The `crossalign` command: a thin front on the library.

mod audit;
#[cfg(feature = "grpc")]
mod cluster;
mod completions;
mod failure;
mod flags;
mod input;
mod multiply;
mod output;
#[cfg(feature = "pir")]
mod pir;
mod plan;
mod progress;
mod ranks;
mod summary;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

// It keeps freed panels for the next ones and asks for huge pages, which spares most page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Secure coded matrix multiplication: servers multiply matrices that they cannot read.
#[derive(Parser)]
#[command(name = "crossalign", version, max_term_width = 100)]
#[command(after_help = "Examples:
  crossalign multiply a.csv b.csv
  crossalign multiply a.npy b.npy -o c.npy --servers 9 --colluding 2 --stragglers 1
  crossalign plan --shape 4096x4096x4096 --servers 20

`crossalign COMMAND --help` has examples of each command.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Multiply(Box<multiply::Arguments>),
    Plan(plan::Arguments),
    Audit(audit::Arguments),
    #[cfg(feature = "grpc")]
    #[command(flatten)]
    Cluster(cluster::Command),
    /// Look up records without telling the servers which
    #[cfg(feature = "pir")]
    #[command(subcommand)]
    Pir(pir::Command),
    Completions(completions::Arguments),
}

fn main() -> ExitCode {
    let result = match Cli::parse().command {
        Command::Multiply(arguments) => arguments.run(),
        Command::Plan(arguments) => arguments.run(),
        Command::Audit(arguments) => arguments.run(),
        #[cfg(feature = "grpc")]
        Command::Cluster(command) => command.run(),
        #[cfg(feature = "pir")]
        Command::Pir(command) => command.run(),
        Command::Completions(arguments) => arguments.run(<Cli as clap::CommandFactory>::command()),
    };
    result.map_or_else(|failure| failure.report().into(), |()| ExitCode::SUCCESS)
}

#[cfg(feature = "grpc")]
#[test]
fn the_examples_in_every_commands_help_parse() {
    fn check(command: &clap::Command) {
        let help = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        let help = help.replace("\\\n", "");
        let examples: Vec<&str> = help.lines().filter(|line| line.starts_with("  ")).collect();
        assert!(command.has_subcommands() || !examples.is_empty(), "{command} has no example");
        for example in examples {
            let line = &example[example.find("crossalign").unwrap()..];
            let line = line
                .split('>')
                .next()
                .unwrap()
                .trim_end_matches(')')
                .replace(" + ", "+")
                .replace('\'', "");
            Cli::try_parse_from(line.split_whitespace()).map(drop).expect(example);
        }
        command.get_subcommands().for_each(check);
    }
    check(&<Cli as clap::CommandFactory>::command());
}
