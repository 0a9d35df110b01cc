//! The flags that say where databases are, and what a reader insists on.

use std::path::PathBuf;

use crossalign::Error;
use crossalign::pir::Library;

use crate::flags::apply;
use crate::progress::Bar;

/// Where the databases are.
#[derive(clap::Args)]
pub struct Place {
    /// A folder with a share file for each server; every party runs in this process
    #[arg(long, value_name = "DIR")]
    #[cfg_attr(
        feature = "grpc",
        arg(required_unless_present = "cluster", conflicts_with = "cluster")
    )]
    #[cfg_attr(not(feature = "grpc"), arg(required = true))]
    pub(super) dir: Option<PathBuf>,
    #[cfg(feature = "grpc")]
    #[command(flatten)]
    cluster_flags: crate::cluster::ClusterFlags,
    #[cfg(feature = "grpc")]
    #[command(flatten)]
    spares: crate::flags::WaitFlag,
}

impl Place {
    pub(super) fn open(&self, bar: &Bar) -> Result<Library, Error> {
        let library = Library::folder(self.dir.clone().unwrap_or_default());
        #[cfg(feature = "grpc")]
        let library = self
            .cluster_flags
            .client()?
            .map_or(library, |client| Library::cluster(&self.spares.on(client)));
        Ok(library.on_progress(bar.follower()))
    }
}

/// What a reader insists on.
#[derive(clap::Args)]
pub(super) struct ReaderFlags {
    /// Ask nothing unless a query is hidden from this many servers together
    #[arg(long, value_name = "T")]
    min_private: Option<usize>,
    /// Ask nothing unless this member stored the database
    #[arg(long, value_name = "NAME")]
    owner: Option<String>,
}

impl ReaderFlags {
    pub(super) fn on(&self, library: Library) -> Library {
        self.owner.iter().fold(apply!(library, self, min_private), Library::owner)
    }
}
