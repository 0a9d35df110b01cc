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
//! | `gcsa`, `ncsa`, `strassen`, `ep`, `ps` | one [`Scheme`] each | on |
//! | `pir` | the module `pir`: private lookup | on |
//! | `grpc` | the module `cluster`: real servers, and jobs between separate parties | off |
//! | `mpi` | the module `mpi`: the ranks of an MPI run as servers | off |
//!
//! A job makes and frees many buffers of a few hundred kilobytes. It is faster under a global
//! allocator that keeps them, such as `mimalloc`.

#[cfg(feature = "grpc")]
pub mod cluster;
mod cost;
mod delivery;
mod error;
mod job;
mod lanes;
mod local;
#[cfg(feature = "mpi")]
pub mod mpi;
mod named;
#[cfg(any(feature = "grpc", feature = "mpi"))]
mod outline;
#[cfg(feature = "pir")]
pub mod pir;
mod plan;
mod planner;
mod product;
mod progress;
mod recipes;
mod report;
mod scheme;
mod wishes;
mod work;

pub use cost::Cost;
pub use crossalign_audit::Audit;
pub use crossalign_numeric::{
    Array, BigInt, Bound, DType, Element, Expression, NumericError, Precision, Values, bf16, f16,
};
pub use delivery::{Delivery, Lacking};
pub use error::{Error, ErrorKind};
pub use job::{Job, JobBuilder};
pub use plan::Plan;
pub use product::{Product, Warning};
pub use progress::{Phase, Progress};
pub use report::{Elements, Report, Seconds};
pub use scheme::{Dealers, Scheme};
