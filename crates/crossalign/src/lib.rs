//! Secure coded matrix multiplication.
//!
//! Sources secret-share matrices to servers, any X of which together learn nothing. A master
//! decodes the products from the first answers, and learns nothing else.
//!
//! ```
//! use crossalign::{Array, Job};
//!
//! let a = Array::from_rows(&[[1, 2], [3, 4]])?;
//! let b = Array::from_rows(&[[5, 6], [7, 8]])?;
//! let job = Job::builder().servers(5).colluding(1).build()?;
//! let product = job.multiply(&a, &b)?;
//! assert_eq!(product.array().to_vec::<i64>(), Some(vec![19, 22, 43, 50]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! That job runs every party in this process, which is for trials: the process holds every secret.
//!
//! | Cargo feature | gives | by default |
//! |---|---|---|
//! | `gcsa`, `ncsa`, `strassen`, `ep`, `ps`, `inner` | one [`Scheme`] each | on |
//! | `pir` | the module `pir`: private lookup | on |
//! | `grpc` | the module `cluster`: real servers, and jobs between separate parties | off |
//! | `mpi` | the module `mpi`: the ranks of an MPI run as servers | off |
//! | `conformance` | the test suites in [`extend`], which is for schemes of your own | off |
//!
//! A job makes and frees many buffers of a few hundred kilobytes. It is faster under a global
//! allocator that keeps them, such as `mimalloc`.

#[cfg(feature = "grpc")]
pub mod cluster;
pub mod extend;
mod job;
#[cfg(feature = "mpi")]
pub mod mpi;
#[cfg(feature = "pir")]
pub mod pir;
mod place;

pub use crossalign_audit::Audit;
pub use crossalign_error::{Error, ErrorKind, OptionStyle};
pub use crossalign_field::LaneWidth;
pub use crossalign_numeric::{
    Array, BigInt, Bound, DType, Declared, Element, Expression, NumericError, Precision, Values,
    bf16, f16,
};
pub use crossalign_plan::{Cost, Estimate, Plan, Scheme};
pub use crossalign_run::{
    Bytes, Delivery, Elements, Lacking, Phase, Product, Progress, Report, Seconds, Warning,
};
pub use crossalign_scheme::Dealers;
pub use job::{Job, JobBuilder};

/// For the command and the Python package. It may change in any release.
#[doc(hidden)]
pub mod front {
    pub use crossalign_fs::Mapping;
    pub use crossalign_numeric::{Alignment, Labels, Misaligned, Variable, ids};
}
