//! `crossalign._native`. The Python code beside it shapes arguments and results; this part only
//! hands them to the library.

mod arrays;
mod call;
mod keywords;
mod parties;
mod pir;
mod products;
mod servers;

// It keeps freed panels for the next ones and asks for huge pages, which spares most page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::call::Stop;
    #[pymodule_export]
    use crate::parties::{
        collect, delete_job, match_ids, new_job, prepare, query, read_job, share, warn_source,
    };
    #[pymodule_export]
    use crate::pir::{pir_delete, pir_get, pir_list, pir_readers, pir_store, pir_sum};
    #[pymodule_export]
    use crate::products::{audit, audit_pir, compute, estimate, plan};
    #[pymodule_export]
    use crate::servers::{
        Server, ServerStore, add_members, init_cluster, list_jobs, remove_member, renew, status,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
