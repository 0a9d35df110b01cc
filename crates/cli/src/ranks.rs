//! `--transport mpi`: rank 0 runs the command, and the other ranks serve it.

use crossalign::JobBuilder;

use crate::failure::Failure;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Transport {
    /// The ranks that mpirun or srun started: 0 is the sources and the master, the rest are servers
    Mpi,
}

/// Calls `lead` on rank 0. A failure on any rank is reported there, and ends them all.
#[cfg(feature = "mpi")]
pub fn run(
    builder: JobBuilder,
    lead: impl FnOnce(JobBuilder) -> Result<(), Failure>,
) -> Result<(), Failure> {
    use crate::summary::{line, say};

    let world = crossalign::mpi::World::join()?;
    let result = match world.rank() {
        0 => lead(builder.mpi(&world)).inspect(|()| {
            say(line("mpi", "traffic is not encrypted; spare ranks may be slow, but none may die"));
        }),
        _ => world.serve().map_err(Failure::from),
    };
    result.map_err(|failure| world.abort(failure.report()))
}

#[cfg(not(feature = "mpi"))]
pub fn run(
    _: JobBuilder,
    _: impl FnOnce(JobBuilder) -> Result<(), Failure>,
) -> Result<(), Failure> {
    Err(Failure::NoMpi)
}
