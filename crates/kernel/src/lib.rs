//! Matrix products, and other bulk arithmetic, modulo a prime.
//!
//! The prime is given at run time, and so is the choice of instruction set: no compiler flags are
//! needed. Entries are residues below the modulus, in 16-bit or 64-bit [`Word`]s.
//!
//! ```
//! use crossalign_kernel::{Backend, Kernel, MatMut, MatRef};
//!
//! let kernel = Kernel::new(7_u16, Backend::selected()?)?;
//! let a = MatRef::new(&[1, 2, 3, 4], 2, 2);
//! let mut c = [0; 4];
//! kernel.mul_add(MatMut::new(&mut c, 2, 2), a, a.transpose());
//! assert_eq!(c, [5, 4, 4, 4]);
//! # Ok::<(), crossalign_kernel::KernelError>(())
//! ```

#![allow(unsafe_code)]
#![allow(clippy::needless_range_loop, reason = "register tiles read best with indices")]

mod backend;
mod error;
mod kernel;
mod keystream;
mod narrow;
mod product;
mod spans;
mod view;
mod wide;

pub use backend::Backend;
pub use error::KernelError;
pub use kernel::{Kernel, Word};
pub use keystream::aes256_ctr;
pub use view::{MatMut, MatRef};
