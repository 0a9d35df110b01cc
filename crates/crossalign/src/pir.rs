//! Private lookup. It needs the Cargo feature `pir`.
//!
//! A publisher stores a [`Table`] on S servers, any X of which learn nothing about it. A client
//! fetches records, any T servers learn nothing about which, and the client learns no others.
//!
//! ```
//! use crossalign::pir::{Library, StoreOptions, Table};
//!
//! # let folder = tempfile::tempdir()?;
//! let library = Library::folder(folder.path());
//! let table = Table::from_records(["555-0100", "555-0199"])?.with_keys(["ann", "ben"])?;
//! library.store("phones", &table, &StoreOptions::default())?;
//! assert_eq!(library.lookup("phones", &["ben"])?.records, [b"555-0199"]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub use crossalign_lookup::{
    Database, Form, Library, Listed, ReaderOptions, Readers, Retrieved, StoreOptions, Stored, Sum,
    Table,
};
