//! Why a code cannot be built or applied.

use crossalign_field::Shape;

/// Parameters, points, shapes or responders that a code cannot work with.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum CodeError {
    #[error("{parameter} must be at least {least}")]
    TooSmall { parameter: &'static str, least: usize },
    #[error("{needed} servers are needed for these parameters and {given} were given")]
    TooFewServers { needed: usize, given: usize },
    #[error(
        "{servers} servers and {poles} poles need as many distinct elements, and the field has \
         only {modulus}; use a larger field, fewer servers or a smaller batch"
    )]
    FieldTooSmall { servers: usize, poles: usize, modulus: String },
    #[error("evaluation points and poles must all differ, and no server's point may be zero")]
    BadPoints,
    #[error("the code has {needed} poles and {given} were given")]
    PoleCount { needed: usize, given: usize },
    #[error("{needed} answers from different servers are needed to decode and {given} were given")]
    TooFewAnswers { needed: usize, given: usize },
    #[error("server {} answered, and there are only {servers}", server.saturating_add(1))]
    UnknownServer { server: usize, servers: usize },
    #[error("operands of the shapes {} do not fit together", list(shapes))]
    Shapes { shapes: Vec<Shape> },
}

impl CodeError {
    /// Refuses the first of the named parameters that is zero.
    ///
    /// # Errors
    /// If one is zero.
    pub fn require_positive(parameters: &[(&'static str, usize)]) -> Result<(), Self> {
        match parameters.iter().find(|(_, value)| *value == 0) {
            Some(&(parameter, _)) => Err(Self::TooSmall { parameter, least: 1 }),
            None => Ok(()),
        }
    }
}

fn list(shapes: &[Shape]) -> String {
    shapes.iter().map(Shape::to_string).collect::<Vec<_>>().join(", ")
}
