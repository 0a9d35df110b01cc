//! The `crossalign` command: a thin front on the library.

mod audit;
#[cfg(feature = "grpc")]
mod cluster;
mod failure;
mod flags;
mod input;
mod labels;
mod multiply;
mod output;
#[cfg(feature = "pir")]
mod pir;
mod plan;
mod progress;
mod summary;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

// It keeps freed panels for the next ones and asks for huge pages, which spares most page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// Secure coded matrix multiplication: servers multiply matrices that they cannot read.
#[derive(Parser)]
#[command(name = "crossalign", version, max_term_width = 100)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Multiply(multiply::Arguments),
    Plan(plan::Arguments),
    Audit(audit::Arguments),
    #[cfg(feature = "grpc")]
    #[command(flatten)]
    Cluster(cluster::Command),
    /// Look up records without telling the servers which
    #[cfg(feature = "pir")]
    #[command(subcommand)]
    Pir(pir::Command),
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
    };
    result.map_or_else(failure::Failure::report, |()| ExitCode::SUCCESS)
}
