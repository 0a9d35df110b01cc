//! Why a server is out of reach.

use std::error::Error;
use std::fmt;
use std::time::Duration;

#[derive(Debug, Clone)]
pub(crate) enum Loss {
    /// It showed no life within this patience.
    Silence(Duration),
    /// Its name was not resolved in this time.
    SlowResolver(Duration),
    Error(String),
}

impl Loss {
    pub(crate) fn broken(error: &dyn Error) -> Self {
        let mut root = error;
        while let Some(source) = root.source() {
            root = source;
        }
        Self::Error(format!("the connection was lost ({root})"))
    }

    pub(crate) fn ended(status: tonic::Status) -> Self {
        match status.source() {
            Some(source) => Self::broken(source),
            None if status.message().is_empty() => Self::Error(status.code().description().into()),
            None => Self::Error(status.message().into()),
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
