//! How the project's own tests and benchmarks start ranks.

use std::process::Command;

/// `mpirun` for so many ranks on this machine alone, however few its cores. With Open MPI the
/// ranks talk through shared memory, and are ended after five minutes.
pub fn mpirun_here(ranks: usize) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["-n", &ranks.to_string()]).envs([
        ("MPIEXEC_TIMEOUT", "300"),
        ("OMPI_ALLOW_RUN_AS_ROOT", "1"),
        ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"),
        ("OMPI_MCA_pml", "ob1"),
        ("OMPI_MCA_btl", "self,vader"),
        // Each of these has one name up to version 4, and another from version 5.
        ("OMPI_MCA_oob_tcp_if_include", "127.0.0.1/8"),
        ("PRTE_MCA_if_include", "127.0.0.1/8"),
        ("OMPI_MCA_rmaps_base_oversubscribe", "1"),
        ("PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"),
    ]);
    command
}
