//! The schemes, and the one place where each is tied to its crate.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crossalign_codec::{Chain, Codec, Layout};
use crossalign_field::Field;
use crossalign_noise::{NoiseAligner, WholeKernel};
use crossalign_protocol::{self as protocol, Protocol, ProtocolError};
use crossalign_transport::Id;

use crate::error::PlanError;
use crate::{Error, Plan};

/// Gives an enum the names that the command line and stored files use for it.
macro_rules! named {
    ($type:ident, $what:literal, $($variant:ident => $name:literal),*) => {
        impl $type {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name on the command line.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name),*
                }
            }
        }

        impl fmt::Display for $type {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $type {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                let unknown = || PlanError::UnknownName { name: name.into(), what: $what, known: vec![$($name),*] };
                Ok(*Self::ALL.iter().find(|value| value.name() == name).ok_or_else(unknown)?)
            }
        }

        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }
    };
}

/// A secure code.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Batches of partitioned products.
    GcsaNa,
}

named!(Scheme, "a scheme", GcsaNa => "gcsa-na");

/// Who deals the noise that keeps the master from learning more than the result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dealers {
    /// X + 1 servers. Private against the master with any X servers.
    Servers,
    /// One server, as in the paper. Private against a master who acts alone.
    OneServer,
    /// Every source. Private against the master with any X servers, and needs no links between them.
    Sources,
}

named!(Dealers, "a way of dealing", Servers => "servers", OneServer => "one-server", Sources => "sources");

impl Plan {
    fn gcsa(&self) -> crossalign_gcsa::Parameters {
        let Self { groups, group_size, partition, colluding, .. } = *self;
        crossalign_gcsa::Parameters { groups, group_size, partition, colluding }
    }

    /// The number of servers whose work the result takes (R).
    pub fn threshold(&self) -> usize {
        match self.scheme {
            Scheme::GcsaNa => self.gcsa().threshold(),
        }
    }

    pub(crate) fn layout(&self) -> Layout {
        Layout::product(self.groups, self.group_size, self.partition)
    }

    /// One lane of the job, over the field `F`.
    pub(crate) fn protocol<F: Field>(
        &self,
        job: Id,
        lane: usize,
    ) -> Result<Arc<Protocol<F>>, ProtocolError> {
        match self.scheme {
            Scheme::GcsaNa => {
                let codec = crossalign_gcsa::Gcsa::new(self.gcsa(), self.servers)?;
                self.compose(codec, crossalign_gcsa::PaperNoise, job, lane)
            }
        }
    }

    /// `lone_noise` is what one server deals when it deals alone.
    fn compose<F: Field, C: Codec<F>>(
        &self,
        codec: C,
        lone_noise: impl NoiseAligner<F, C> + Send + Sync + 'static,
        job: Id,
        lane: usize,
    ) -> Result<Arc<Protocol<F>>, ProtocolError> {
        let builder = Protocol::builder(codec, Chain).address(job, lane);
        let builder = match self.dealers {
            Dealers::OneServer => builder.aligner(lone_noise),
            _ => builder.aligner(WholeKernel),
        };
        builder.dealers(self.dealing()).build(self.work.batch, &self.work.inputs)
    }

    pub(crate) fn dealing(&self) -> protocol::Dealers {
        match self.dealers {
            _ if self.colluding == 0 => protocol::Dealers::Nobody,
            Dealers::Servers => protocol::Dealers::Servers(self.colluding + 1),
            Dealers::OneServer => protocol::Dealers::Servers(1),
            Dealers::Sources => protocol::Dealers::Sources,
        }
    }
}
