//! An error of any cause, and what a caller can do about it.

use std::fmt;

use crate::OptionStyle;

/// What a caller can do about an [`Error`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The options are impossible, or contradict each other.
    Options,
    /// The data cannot be used as it is.
    Input,
    /// Too few servers could be reached, or could do their part.
    Unavailable,
    /// More answers were wrong than the job could correct.
    Corrupt,
    /// The caller stopped the job.
    Interrupted,
    /// This machine failed.
    System,
}

/// An inner crate's error, which may reach a caller. Its message names options by their flags.
pub trait Cause: std::error::Error + Send + Sync + 'static {
    /// The kind of fault.
    fn kind(&self) -> ErrorKind;

    /// The input that is at fault, counted from 0.
    fn faulty_input(&self) -> Option<usize> {
        None
    }
}

/// Why a job was refused or did not finish. Its message names the cause and the way out.
///
/// `Display` calls each option by its command-line flag. `Debug`, which `unwrap` and `main` print,
/// calls it by its Rust method. [`Error::message`] gives the choice.
pub struct Error(Box<dyn Cause>);

impl Error {
    /// The kind of fault.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind()
    }

    /// The input that is at fault, counted from 0.
    pub fn input(&self) -> Option<usize> {
        self.0.faulty_input()
    }

    /// The message, with each option named as a caller in this style would type it.
    pub fn message(&self, style: OptionStyle) -> String {
        style.rewrite(&self.to_string())
    }
}

#[doc(hidden)]
impl<C: Cause> From<C> for Error {
    fn from(cause: C) -> Self {
        Self(Box::new(cause))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, f)
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.kind(), self.message(OptionStyle::Method))
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source()
    }
}
