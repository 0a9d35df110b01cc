//! The schemes that this process knows: one line for each that is built in, and those registered.

use std::any::TypeId;
use std::sync::Mutex;

use crossalign_error::{Error, UnknownName, named};
use crossalign_scheme::SchemeDefinition;
use crossalign_transport::{is_name, lock};

use crate::PlanError;
use crate::erased::AnyScheme;

/// The name and Cargo feature of a scheme, and the scheme itself if this build has it.
type BuiltIn = (&'static str, &'static str, Option<AnyScheme>);

macro_rules! schemes {
    ($($variant:ident, $name:literal, $feature:literal, $definition:ty, $doc:literal;)*) => {
        /// A secure code. Each has a Cargo feature, and a job that asks for one that was left out is
        /// refused.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Scheme {
            $(#[doc = concat!($doc, " Feature `", $feature, "`.")] $variant,)*
            /// What a plan says of a scheme that a program registered. Its name chooses it.
            Registered = 255,
        }

        named!(Scheme, "a scheme", $($variant => $name),*; Registered => "registered");

        fn built_in() -> Vec<BuiltIn> {
            vec![$({
                #[cfg(feature = $feature)]
                let scheme = Some(AnyScheme::of::<$definition>($name));
                #[cfg(not(feature = $feature))]
                let scheme = None;
                ($name, $feature, scheme)
            }),*]
        }
    };
}

// A job's default is the first here that can compute it.
schemes! {
    GcsaNa, "gcsa-na", "gcsa", crossalign_gcsa::GcsaNa, "Batches of partitioned products.";
    NCsaNa, "n-csa-na", "ncsa", crossalign_ncsa::NCsaNa, "Batches of chains, entrywise products and polynomials.";
    StrassenNa, "strassen-na", "strassen", crossalign_strassen::StrassenNa, "Batches of products by Strassen's algorithm.";
    EpNa, "ep-na", "ep", crossalign_ep::EpNa, "One partitioned product, often on fewer servers.";
    Ps, "ps", "ps", crossalign_ps::Ps, "Polynomial sharing, the baseline, which needs every server.";
    InnerNa, "inner-na", "inner", crossalign_inner::InnerNa, "One product cut along its inner length, on few servers that must all answer.";
}

static REGISTERED: Mutex<Vec<(TypeId, AnyScheme)>> = Mutex::new(Vec::new());

/// Makes a scheme known to this process, so that its jobs can be planned, read from job files and
/// served. Every party and every server must register it under the same name. Doing so twice is
/// harmless.
///
/// # Errors
/// If another scheme has the name, or it is not made of letters, digits, dots, dashes and underscores.
pub fn register<S: SchemeDefinition>(name: &'static str) -> Result<(), Error> {
    let (scheme, mut registered) = (AnyScheme::of::<S>(name), lock(&REGISTERED));
    let is_free = is_name(name)
        && name.parse::<Scheme>().is_err()
        && !["pir", Scheme::Registered.name()].contains(&name);
    match registered.iter().find(|(_, other)| other.name == name) {
        Some((id, _)) if *id == TypeId::of::<S>() => {}
        None if is_free => registered.push((TypeId::of::<S>(), scheme)),
        _ => return Err(PlanError::NameTaken { name }.into()),
    }
    Ok(())
}

/// The schemes that can run here.
pub(crate) fn available() -> Vec<AnyScheme> {
    let own = built_in().into_iter().filter_map(|(.., scheme)| scheme);
    own.chain(lock(&REGISTERED).iter().map(|&(_, scheme)| scheme)).collect()
}

pub(crate) fn find(name: &str) -> Result<AnyScheme, PlanError> {
    if let Some(&(scheme, feature, None)) = built_in().iter().find(|it| it.0 == name) {
        return Err(PlanError::LeftOut { scheme, feature });
    }
    let schemes = available();
    schemes.iter().copied().find(|scheme| scheme.name == name).ok_or_else(|| {
        let known = schemes.iter().map(|scheme| scheme.name).collect();
        UnknownName { name: name.into(), what: "a scheme that this program knows", known }.into()
    })
}
