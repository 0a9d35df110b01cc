//! The schemes and the ways of dealing, by name.

use crate::named::named;

/// A secure code. Each has a Cargo feature, and a job that asks for one that was left out is refused.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Scheme {
    /// Batches of partitioned products. Feature `gcsa`.
    GcsaNa,
    /// Batches of chains, entrywise products and polynomials. Feature `ncsa`.
    NCsaNa,
    /// Batches of products by Strassen's algorithm. Feature `strassen`.
    StrassenNa,
    /// One partitioned product, often on fewer servers. Feature `ep`.
    EpNa,
    /// Polynomial sharing, the baseline, which needs every server. Feature `ps`.
    Ps,
}

named!(
    Scheme, "a scheme",
    GcsaNa => "gcsa-na", NCsaNa => "n-csa-na", StrassenNa => "strassen-na", EpNa => "ep-na", Ps => "ps"
);

impl Scheme {
    /// Its Cargo feature, and whether this build has it.
    pub(crate) fn feature(self) -> (&'static str, bool) {
        match self {
            Self::GcsaNa => ("gcsa", cfg!(feature = "gcsa")),
            Self::NCsaNa => ("ncsa", cfg!(feature = "ncsa")),
            Self::StrassenNa => ("strassen", cfg!(feature = "strassen")),
            Self::EpNa => ("ep", cfg!(feature = "ep")),
            Self::Ps => ("ps", cfg!(feature = "ps")),
        }
    }

    pub(crate) fn built() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|scheme| scheme.feature().1)
    }

    pub(crate) fn takes_partition(self) -> bool {
        matches!(self, Self::GcsaNa | Self::EpNa | Self::Ps)
    }

    pub(crate) fn takes_groups(self) -> bool {
        matches!(self, Self::GcsaNa | Self::NCsaNa | Self::StrassenNa)
    }

    pub(crate) fn takes_levels(self) -> bool {
        self == Self::StrassenNa
    }

    /// Whether it has noise, and with that room for stragglers and liars.
    pub(crate) fn aligns_noise(self) -> bool {
        self != Self::Ps
    }
}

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
