//! Jobs on the ranks of an MPI run. It needs the Cargo feature `mpi`.
//!
//! Rank 0 is the sources and the master, and every other rank is a server. **MPI does not encrypt**,
//! so whoever can read the network sees every share. **A dead rank ends the whole run**; a slow one
//! is not waited for, where the job has a server to spare.
//!
//! ```no_run
//! use crossalign::{Array, Job, mpi::World};
//!
//! let world = World::join()?;
//! if world.rank() == 0 {
//!     let a = Array::from_rows(&[[1, 2], [3, 4]])?;
//!     let square = Job::builder().mpi(&world).build()?.multiply(&a, &a)?;
//!     assert_eq!(square.array().to_vec::<i64>(), Some(vec![7, 10, 15, 22]));
//! } else {
//!     world.serve()?;
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod assignment;
mod error;
mod executor;
mod world;

pub use world::World;
