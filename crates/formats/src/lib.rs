//! Matrix files in and out: `.npy`, `.npz`, `.safetensors`, Matrix Market, delimited text,
//! and with the Cargo features `xlsx` and `parquet` those two.
//!
//! No other party can look at a source's data and notice a misread, so [`read`] refuses what is
//! ambiguous, and [`ReadOptions`] settle it. A [`Destination`] is written whole or not at all.
//!
//! ```
//! use crossalign_formats::{Destination, Format, read};
//!
//! # let folder = tempfile::tempdir()?;
//! # let (input, output) = (folder.path().join("a.csv"), folder.path().join("a.npy"));
//! std::fs::write(&input, "1,2,3\n4,5,6\n")?;
//! let format = Format::for_path(&output)?;
//! let destination = Destination::create(&output)?;
//!
//! let matrix = read(&input)?;
//! assert_eq!(matrix.description, "CSV, 2x3 int64");
//! destination.stage_array(&matrix.array, format)?.commit()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod archive;
mod cell_problem;
mod contents;
mod csv;
mod destination;
mod error;
mod folder;
mod gzip;
mod id_rows;
mod input;
mod labels;
mod layout;
mod limits;
mod market;
mod npy;
mod options;
mod output;
mod quoting;
mod read;
mod records;
mod text_size;
mod typed;
mod unpacked;
mod watch;

pub use archive::ArchiveError;
pub use cell_problem::CellProblem;
pub use destination::{Destination, Staged};
pub use error::{FolderError, NpyError, ReadError, WriteError};
pub use id_rows::IdRows;
pub use input::Input;
pub use labels::Labels;
pub use limits::LimitError;
pub use market::MarketError;
pub use options::{Decimal, Delimiter, Encoding, Missing, OptionError, ReadOptions};
pub use output::{Format, confirm_stdout, write, write_labelled};
pub use read::{read, read_all, read_bytes, read_rows, read_with};
pub use records::{RecordError, RecordList, TableData, read_records};
