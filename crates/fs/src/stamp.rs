//! Telling whether a file has been written.

use std::fs::{File, Metadata};
use std::io;
use std::time::SystemTime;

/// A file's length, time of modification, device and inode.
///
/// Writing a file changes its stamp, to the precision of the file system's clock. Renaming or
/// removing it does not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp {
    length: u64,
    modified: Option<SystemTime>,
    #[cfg(unix)]
    device: u64,
    #[cfg(unix)]
    inode: u64,
}

impl Stamp {
    /// The stamp that an open file has now. For [`Metadata`], use `Stamp::from`.
    ///
    /// # Errors
    /// If the system cannot give the file's metadata.
    pub fn of(file: &File) -> io::Result<Self> {
        Ok(Self::from(&file.metadata()?))
    }
}

impl From<&Metadata> for Stamp {
    fn from(metadata: &Metadata) -> Self {
        #[cfg(unix)]
        use std::os::unix::fs::MetadataExt;
        Self {
            length: metadata.len(),
            modified: metadata.modified().ok(),
            #[cfg(unix)]
            device: metadata.dev(),
            #[cfg(unix)]
            inode: metadata.ino(),
        }
    }
}
