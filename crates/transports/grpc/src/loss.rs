//! Why a server is out of reach.

use std::error::Error;
use std::time::Duration;
use std::{fmt, io};

pub(crate) const LOST: &str = "the connection was lost, since the server stopped or the link broke";

#[derive(Debug, Clone)]
pub(crate) enum Loss {
    /// It showed no life within this patience.
    Silence(Duration),
    /// Its name was not resolved in this time.
    SlowResolver(Duration),
    Error(String),
}

impl Loss {
    /// The libraries' words for this are about their own insides, so only the system's are passed on.
    pub(crate) fn broken(error: &(dyn Error + 'static)) -> Self {
        let mut causes = std::iter::successors(Some(error), |&it| it.source());
        let system = causes.find_map(|it| it.downcast_ref::<io::Error>()?.raw_os_error());
        Self::Error(match system {
            Some(code) => {
                format!("the connection was lost: {}", io::Error::from_raw_os_error(code))
            }
            None => LOST.into(),
        })
    }

    pub(crate) fn ended(status: tonic::Status) -> Self {
        match status.source() {
            Some(source) => Self::broken(source),
            None if status.message().is_empty() => Self::Error(status.code().description().into()),
            None => Self::Error(printable(status.message())),
        }
    }

    pub(crate) fn is_timeout(&self) -> bool {
        matches!(self, Self::Silence(_) | Self::SlowResolver(_))
    }
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Silence(time) => {
                write!(f, "silent for {time:.1?}; if it is only slow, raise --patience")
            }
            Self::SlowResolver(time) => write!(
                f,
                "the resolver took too long, over {time:.1?}; check this machine's DNS, put an IP address in the cluster file, or raise --patience past that time"
            ),
            Self::Error(cause) => f.write_str(cause),
        }
    }
}

/// A peer's words, made safe to show.
pub fn printable(text: &str) -> String {
    text.chars().map(|c| if c.is_control() { ' ' } else { c }).take(2000).collect()
}
