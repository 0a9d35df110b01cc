//! `--transport mpi`: rank 0 runs the command, and the other ranks serve it.

use crossalign::JobBuilder;

use crate::failure::Failure;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Transport {
    /// The ranks that mpirun or srun started: 0 is the sources and the master, the rest are servers
    Mpi,
}

/// Each rank may have been given files of its own, so this is no error.
pub fn warn_if_one_of_several() {
    let is = |name, value| std::env::var(name).map(|found| found == value);
    let launchers = [
        ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
        ["PMI_RANK", "PMI_SIZE"],
        ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
    ];
    let standing = |[rank, size]: [_; 2]| Some(is(rank, "0").ok()? && !is(size, "1").ok()?);
    if launchers.into_iter().find_map(standing) == Some(true) {
        crate::summary::warn(
            "each rank of this run does a whole job alone; add --transport mpi to share one",
        );
    }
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
            say(line(
                "mpi",
                "traffic is not encrypted; only slowness is survived, and no rank may die",
            ));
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
