//! Noticing that a file has changed since it was opened.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;

use crossalign_fs::{Mapping, Stamp};

use crate::ReadError;

/// Looks at the open file and not at its path, so renaming or removing the file is no change.
/// The default watches nothing.
#[derive(Clone, Default)]
pub(crate) struct Watch {
    file: Option<(Arc<File>, Stamp)>,
    mapping: Option<Arc<Mapping>>,
}

impl Watch {
    /// Watches `file` from now on, unless it is a pipe or a device.
    pub(crate) fn of(file: &Arc<File>) -> io::Result<Self> {
        let metadata = file.metadata()?;
        let file = metadata.is_file().then(|| (file.clone(), Stamp::from(&metadata)));
        Ok(Self { file, mapping: None })
    }

    /// Watches the file that standard input is redirected from, if there is one.
    pub(crate) fn of_stdin() -> Self {
        #[cfg(unix)]
        if let Ok(copy) = std::os::fd::AsFd::as_fd(&io::stdin()).try_clone_to_owned() {
            return Self::of(&Arc::new(copy.into())).unwrap_or_default();
        }
        Self::default()
    }

    pub(crate) fn with_mapping(self, mapping: Arc<Mapping>) -> Self {
        Self { mapping: Some(mapping), ..self }
    }

    pub(crate) fn is_unchanged(&self) -> bool {
        let has_stamp = |(file, stamp): &(Arc<File>, Stamp)| match Stamp::of(file) {
            Ok(now) => now == *stamp,
            // This is how NFS shows that another machine has removed or replaced the file.
            Err(error) => error.kind() == ErrorKind::StaleNetworkFileHandle,
        };
        self.file.as_ref().is_none_or(has_stamp)
            && self.mapping.as_ref().is_none_or(|mapping| !mapping.faulted())
    }

    pub(crate) fn check(&self, path: &Path) -> Result<(), ReadError> {
        if self.is_unchanged() { Ok(()) } else { Err(ReadError::Changed { path: path.into() }) }
    }
}
