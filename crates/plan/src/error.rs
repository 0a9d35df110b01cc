//! Why no job can meet some options.

use crossalign_error::{Cause, ErrorKind, UnknownName};
use crossalign_transport::MAX_SERVERS;

/// Options that no job can meet. Each is named by its command-line flag.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum PlanError {
    #[error(transparent)]
    Unknown(#[from] UnknownName),
    #[error(
        "`{name}` is taken, or cannot name a scheme; choose another of letters, digits and dashes"
    )]
    NameTaken { name: &'static str },
    #[error("its terms, sources and lanes do not fit together")]
    Inconsistent,
    #[error("{flag} must be at least 1")]
    Zero { flag: &'static str },
    #[error(
        "{needed} servers are needed for {reason} and {given} were given; use --servers {needed}{}",
        alternative.as_ref().map(|flag| format!(" or {flag}")).unwrap_or_default()
    )]
    TooFewServers { needed: usize, given: usize, reason: String, alternative: Option<String> },
    #[error(
        "this job would have {} servers and the limit is {MAX_SERVERS}; use fewer, or smaller parameters",
        if *servers == usize::MAX { "countless".into() } else { servers.to_string() }
    )]
    TooManyServers { servers: usize },
    #[error("no scheme fits. The nearest is {scheme}: {refusal}")]
    NothingFits { scheme: &'static str, refusal: Box<PlanError> },
    #[error(
        "{scheme} was left out of this build; build it again with the Cargo feature `{feature}`"
    )]
    LeftOut { scheme: &'static str, feature: &'static str },
    #[error("{scheme} computes only the product of two matrices; use --scheme n-csa-na")]
    ProductsOnly { scheme: &'static str },
    #[error(
        "{flag} does not apply to {scheme}; leave it out{}",
        instead.map(|other| format!(", or use --scheme {other}")).unwrap_or_default()
    )]
    Inapplicable { flag: &'static str, scheme: &'static str, instead: Option<&'static str> },
    #[error(
        "--byzantine needs the expression in one step, and here it takes {steps}: between steps one \
         server opens a padded value, and nothing would show if it lied. Leave the flag out{}",
        servers.map(|servers| format!(", or use {servers} servers")).unwrap_or_default()
    )]
    LiarsInSteps { steps: usize, servers: Option<usize> },
    #[error(
        "this expression takes several steps, which {flag} cannot do, since {reason}; leave that flag out"
    )]
    OneStepOnly { flag: &'static str, reason: &'static str },
    #[error(
        "{flag} does not apply to this expression, whose inputs are shared whole; leave it out"
    )]
    NotForPrograms { flag: &'static str },
    #[error(
        "--simulate-corrupt would give a wrong result that nothing checks; add --byzantine {liars}"
    )]
    UncheckedLiars { liars: usize },
    #[error("{flag} names server {server}, and the servers are 1 to {servers}")]
    NoSuchServer { flag: &'static str, server: usize, servers: usize },
}

impl Cause for PlanError {
    fn kind(&self) -> ErrorKind {
        ErrorKind::Options
    }
}
