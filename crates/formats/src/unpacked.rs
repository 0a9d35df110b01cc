//! From a path to bytes, and from their content to the reader for them.

use std::path::Path;

use crate::archive::{npz, safetensors};
use crate::contents::{Contents, STDIN};
use crate::typed::Grid;
use crate::{Input, MarketError, ReadError, ReadOptions, gzip, market, npy};

/// A file's bytes with any gzip undone.
pub(crate) struct Unpacked<'a> {
    pub path: &'a Path,
    /// The array that `file:name` asks for.
    name: Option<&'a str>,
    /// `None` for a folder.
    contents: Option<Contents>,
    pub gzipped: bool,
}

pub(crate) enum Found {
    Array(Input),
    /// A sheet or a Parquet file.
    #[cfg_attr(not(any(feature = "xlsx", feature = "parquet")), expect(dead_code))]
    Table(Grid),
    /// No array format, so perhaps text.
    Other(Contents),
}

impl<'a> Unpacked<'a> {
    /// Has `read` look at the file. If the file changes meanwhile, that is the error, since it
    /// explains any other.
    pub fn with<T, E: From<ReadError>>(
        path: &'a Path,
        read: impl FnOnce(Self) -> Result<T, E>,
    ) -> Result<T, E> {
        if path.as_os_str() != STDIN && path.is_dir() {
            return read(Self { path, name: None, contents: None, gzipped: false });
        }
        let (path, name) = split_name(path).map_or((path, None), |(file, name)| (file, Some(name)));
        let (contents, watch) = Contents::load(path)?;
        let source = Self::new(contents, path).map_err(E::from);
        let result = source.and_then(|source| read(Self { name, ..source }));
        watch.check(path)?;
        result
    }

    pub fn new(contents: Contents, path: &'a Path) -> Result<Self, ReadError> {
        let gzipped = contents.starts_with(gzip::MAGIC);
        let contents = if gzipped { gzip::decompress(&contents, path)?.into() } else { contents };
        Ok(Self { path, name: None, contents: Some(contents), gzipped })
    }

    /// Whether the file has this extension, in any case and before any `.gz`.
    pub fn is_named(&self, extension: &str) -> bool {
        let name = self.path.to_string_lossy().to_ascii_lowercase();
        name.trim_end_matches(".gz").rsplit_once('.').is_some_and(|(_, end)| end == extension)
    }

    /// Reads the array, or the typed table, if the content is in a format that is made for those.
    pub fn read(self, options: &ReadOptions) -> Result<Found, ReadError> {
        let named_mtx = self.is_named("mtx");
        let Self { path, name, contents, .. } = self;
        let Some(contents) = contents else {
            #[cfg(feature = "parquet")]
            return crate::typed::parquet::read_folder(path).map(Found::Table);
            #[cfg(not(feature = "parquet"))]
            return Err(ReadError::io(path)(std::io::ErrorKind::IsADirectory.into()));
        };
        #[cfg(feature = "xlsx")]
        if crate::typed::xlsx::is_workbook(&contents) {
            return crate::typed::xlsx::read(&contents.into_vec(path)?, path, name)
                .map(Found::Table);
        }
        #[cfg(feature = "parquet")]
        if contents.starts_with(crate::typed::parquet::MAGIC) && name.is_none() {
            return crate::typed::parquet::read(contents.into_vec(path)?, path).map(Found::Table);
        }
        let input = if npz::is_zip(&contents) {
            npz::read(contents, path, name)
        } else if safetensors::is_safetensors(&contents) {
            safetensors::read(contents, path, name)
        } else if let Some(name) = name {
            Err(ReadError::NoNames { path: path.into(), name: name.into() })
        } else if contents.starts_with(npy::MAGIC) {
            npy::read(contents, ".npy").map_err(ReadError::npy(path))
        } else if market::has_banner(&contents, options) {
            market::read(&contents.into_vec(path)?, path, options)
        } else if named_mtx {
            // Coordinates would pass for a table of three columns.
            Err(ReadError::Market { path: path.into(), line: 1, problem: MarketError::Banner })
        } else {
            return Ok(Found::Other(contents));
        };
        input.map(Found::Array)
    }
}

/// Splits `file:name`, unless the path exists as written. Either part may have colons of its own.
fn split_name(path: &Path) -> Option<(&Path, &str)> {
    let text = path.to_str().filter(|_| path.symlink_metadata().is_err())?;
    let is_file = |file: &Path| file.as_os_str() == STDIN || (file.exists() && !file.is_dir());
    text.rmatch_indices(':')
        .map(|(colon, _)| (Path::new(&text[..colon]), &text[colon + 1..]))
        .find(|(file, _)| is_file(file))
}
