//! Matrix products modulo a prime below 2^51.

mod backend;
mod error;
mod kernel;
mod view;

pub use backend::Backend;
pub use error::KernelError;
pub use kernel::Kernel;
pub use view::{MatMut, MatRef};
