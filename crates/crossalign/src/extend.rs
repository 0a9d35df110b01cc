//! Schemes and transports of your own.
//!
//! A scheme is a few small public matrices. Write them as a [`Codec`] over any [`Field`], describe
//! the scheme in a [`SchemeDefinition`], and [`register`] it under a name. Its noise comes from a
//! [`NoiseAligner`], by default [`NullSpaceNoise`]. Then
//! [`JobBuilder::scheme_named`](crate::JobBuilder::scheme_named) runs it, [`Plan::audit`](crate::Plan::audit)
//! checks its secrecy, and a daemon in the same program serves it. `examples/matdot.rs` does all that.
//!
//! A [`Transport`] carries requests to servers; see [`JobBuilder::transport`](crate::JobBuilder::transport).
//!
//! Later releases may give [`Codec`], [`NoiseAligner`], [`SchemeDefinition`] and [`Transport`] more
//! methods, each with a default.

pub use crossalign_codec::{CodeError, Codec, Layout, Points, ReedSolomon, Responders};
pub use crossalign_field::{Field, Matrix, Shape};
pub use crossalign_noise::{NoiseAligner, NullSpaceNoise};
pub use crossalign_plan::register;
pub use crossalign_scheme::{Costs, SchemeDefinition, SchemeParameters, Tunable};
pub use crossalign_transport::{Callback, Failure, Request, Service, Transport};

/// The suites that the built-in schemes and transports pass. They need the Cargo feature `conformance`.
#[cfg(feature = "conformance")]
pub mod conformance {
    pub use crossalign_testkit::check_scheme;
    pub use crossalign_testkit::transport::{Probe, SERVERS, check as check_transport};
}
