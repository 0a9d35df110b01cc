//! The one place where each scheme is tied to its crate.
#![cfg_attr(
    not(any(
        feature = "gcsa",
        feature = "ncsa",
        feature = "strassen",
        feature = "ep",
        feature = "ps"
    )),
    allow(unused, reason = "a build for retrieval alone has no recipes")
)]

use std::sync::Arc;

use crossalign_codec::{CodeError, Codec, Multilinear};
use crossalign_field::Field;
use crossalign_noise::NoiseAligner;
use crossalign_protocol::{self as protocol, Builder, Protocol, ProtocolError};
use crossalign_transport::Id;

use crate::{Dealers, Plan, Scheme};

/// Evaluates `$body` with `$recipe` naming the scheme's module.
macro_rules! with_recipe {
    ($scheme:expr, $recipe:ident => $body:expr) => {
        with_recipe!($scheme, $recipe => $body,
            GcsaNa gcsa "gcsa", NCsaNa ncsa "ncsa", StrassenNa strassen "strassen", EpNa ep "ep", Ps ps "ps")
    };
    ($scheme:expr, $recipe:ident => $body:expr, $($variant:ident $module:ident $feature:literal),*) => {
        match $scheme {$(
            #[cfg(feature = $feature)]
            Scheme::$variant => {
                use $module as $recipe;
                $body
            }
            #[cfg(not(feature = $feature))]
            Scheme::$variant => unreachable!("the planner refuses a scheme that was left out"),
        )*}
    };
}

impl Plan {
    /// The fewest servers that these parameters run on.
    pub(crate) fn fewest_servers(&self) -> usize {
        with_recipe!(self.scheme, recipe => recipe::threshold(self))
    }

    /// One lane of the job, over the field `F`.
    pub(crate) fn protocol<F: Field>(
        &self,
        job: Id,
        lane: usize,
    ) -> Result<Arc<Protocol<F>>, ProtocolError> {
        with_recipe!(self.scheme, recipe => recipe::builder::<F>(self)?
            .address(job, lane)
            .dealers(self.dealing())
            .byzantine(self.byzantine)
            .build(self.work.batch, &self.work.operands))
    }

    pub(crate) fn dealing(&self) -> protocol::Dealers {
        match self.dealers {
            _ if !self.scheme.aligns_noise() => protocol::Dealers::Servers(self.servers),
            _ if self.colluding == 0 => protocol::Dealers::Nobody,
            Dealers::Servers => protocol::Dealers::Servers(self.colluding + 1),
            Dealers::OneServer => protocol::Dealers::Servers(1),
            Dealers::Sources => protocol::Dealers::Sources,
        }
    }

    /// A server that deals alone deals the paper's noise. Otherwise it is the whole kernel.
    #[cfg_attr(not(any(feature = "gcsa", feature = "strassen")), expect(dead_code))]
    fn with_paper_noise<F: Field, C: Codec<F>>(
        &self,
        codec: C,
        map: impl Multilinear<F>,
        noise: impl NoiseAligner<F, C> + Send + Sync + 'static,
    ) -> Builder<F, C> {
        let builder = Protocol::builder(codec, map);
        if self.dealers == Dealers::OneServer { builder.aligner(noise) } else { builder }
    }
}

type Started<F, C> = Result<Builder<F, C>, CodeError>;

#[cfg(feature = "gcsa")]
mod gcsa {
    use crossalign_codec::Chain;
    use crossalign_gcsa::{Gcsa, PaperNoise, Parameters};

    use super::{Field, Plan, Started};

    fn parameters(&Plan { groups, group_size, partition, colluding, .. }: &Plan) -> Parameters {
        Parameters { groups, group_size, partition, colluding }
    }

    pub(super) fn threshold(plan: &Plan) -> usize {
        parameters(plan).threshold()
    }

    pub(super) fn builder<F: Field>(plan: &Plan) -> Started<F, Gcsa<F>> {
        Ok(plan.with_paper_noise(Gcsa::new(parameters(plan), plan.servers)?, Chain, PaperNoise))
    }
}

#[cfg(feature = "ncsa")]
mod ncsa {
    use crossalign_ncsa::{NCsa, Parameters, Polynomial, Term};

    use super::{Field, Plan, Protocol, Started};

    fn parameters(plan: &Plan) -> Parameters {
        let Plan { groups, group_size, colluding, .. } = *plan;
        let (degree, operands) = (plan.work.degree(), plan.work.operands.len());
        Parameters { degree, operands, groups, group_size, colluding }
    }

    pub(super) fn threshold(plan: &Plan) -> usize {
        parameters(plan).threshold()
    }

    pub(super) fn builder<F: Field>(plan: &Plan) -> Started<F, NCsa<F>> {
        let terms = plan.work.terms.iter().cloned().map(|term| Term {
            coefficient: term.coefficient,
            entrywise: term.entrywise,
            factors: term.factors,
        });
        let codec = NCsa::new(parameters(plan), plan.servers)?;
        Ok(Protocol::builder(codec, Polynomial(terms.collect())))
    }
}

#[cfg(feature = "strassen")]
mod strassen {
    use std::sync::LazyLock;

    use crossalign_codec::Chain;
    use crossalign_strassen::{Algorithm, PaperNoise, Parameters, Strassen};

    use super::{Field, Plan, Started};

    static ALGORITHM: LazyLock<Algorithm> = LazyLock::new(Algorithm::strassen);

    fn parameters(&Plan { levels, groups, group_size, colluding, .. }: &Plan) -> Parameters {
        Parameters { levels, groups, group_size, colluding }
    }

    pub(super) fn threshold(plan: &Plan) -> usize {
        parameters(plan).threshold(&ALGORITHM)
    }

    pub(super) fn builder<F: Field>(plan: &Plan) -> Started<F, Strassen<F>> {
        let codec = Strassen::new(&ALGORITHM, parameters(plan), plan.servers)?;
        Ok(plan.with_paper_noise(codec, Chain, PaperNoise))
    }
}

/// A scheme for one product, whose parameters are the partition and X.
macro_rules! single_product {
    ($feature:literal, $module:ident, $library:ident::$codec:ident) => {
        #[cfg(feature = $feature)]
        mod $module {
            use $library::{Parameters, $codec};

            use super::{Field, Plan, Protocol, Started};

            fn parameters(&Plan { partition, colluding, .. }: &Plan) -> Parameters {
                Parameters { partition, colluding }
            }

            pub(super) fn threshold(plan: &Plan) -> usize {
                parameters(plan).threshold()
            }

            pub(super) fn builder<F: Field>(plan: &Plan) -> Started<F, $codec<F>> {
                let codec = $codec::new(parameters(plan), plan.servers)?;
                Ok(Protocol::builder(codec, crossalign_codec::Chain))
            }
        }
    };
}

single_product!("ep", ep, crossalign_ep::Ep);
single_product!("ps", ps, crossalign_ps::PolynomialSharing);
