//! What can go wrong with a file, and the way out of each.

use std::io;
use std::path::{Path, PathBuf};

use thiserror::Error;

use crate::{ArchiveError, CellProblem, LimitError, MarketError};

/// Why a file gave no array.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum ReadError {
    /// The system could not open or read the file.
    #[error("cannot read {path}: {cause}")]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The file was written or cut short while it was being read, or part of it became unreadable.
    #[error(
        "{path} changed, or its disk failed, while it was being read; try again when nothing is writing it, or have the writer save under another name and then rename"
    )]
    Changed {
        /// The file.
        path: PathBuf,
    },
    /// The file holds nothing, or only white space and comments.
    #[error("{path} is empty; give a .npy file, or CSV with at least one number")]
    Empty {
        /// The file.
        path: PathBuf,
    },
    /// The file is of a kind that is not read.
    #[error("{path} is {kind}; save the matrix as .npy, or as CSV in UTF-8")]
    Unsupported {
        /// The file.
        path: PathBuf,
        /// What its content shows it to be.
        kind: &'static str,
    },
    /// A binary array is damaged, or holds something other than real numbers.
    #[error("{path}: {problem}")]
    Npy {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: NpyError,
    },
    /// An `.npz` or `.safetensors` file is damaged, or no array of it was picked.
    #[error("{path}: {problem}")]
    Archive {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        problem: ArchiveError,
    },
    /// `file:name` was given for a file that has no named arrays.
    #[error(
        "{path} has no array {name:?}, because only .npz and .safetensors name their arrays, and .xlsx its sheets; leave out the name"
    )]
    NoNames {
        /// The file.
        path: PathBuf,
        /// The name.
        name: String,
    },
    /// The file cannot be decompressed.
    #[error("{path}: the gzip data is damaged or cut short ({cause}); copy or compress it again")]
    Gzip {
        /// The file.
        path: PathBuf,
        /// What the decoder said.
        cause: io::Error,
    },
    /// The file is past a limit, or would not fit in memory.
    #[error("{path} is too large: {problem}")]
    Limit {
        /// The file.
        path: PathBuf,
        /// The limit.
        problem: LimitError,
    },
    /// A Matrix Market file breaks the rules of its format.
    #[error("{path}, line {line}: {problem}")]
    Market {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1.
        line: usize,
        /// What is wrong there.
        problem: MarketError,
    },
    /// A cell of a workbook or a Parquet file does not hold the number that it should.
    #[error("{path}, row {row}, column {column}: {problem}")]
    Row {
        /// The file.
        path: PathBuf,
        /// The row, counted from 1.
        row: usize,
        /// The column, counted from 1.
        column: usize,
        /// What is wrong there.
        problem: CellProblem,
    },
    /// A workbook or a Parquet file cannot be taken apart.
    #[error(
        "{path} is damaged, or uses a part of {format} that is not read ({cause}); copy or save it again"
    )]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Its format.
        format: &'static str,
        /// What the reader said.
        cause: String,
    },
    /// A folder is not the parts of one Parquet table.
    #[error("{path} is a folder, and is not one table in Parquet parts: {problem}")]
    Folder {
        /// The folder.
        path: PathBuf,
        /// What is wrong with it.
        problem: FolderError,
    },
    /// The file lists only the entries that are not zero, as `1 3:0.5 7:2`.
    #[error(
        "{path} is in the libsvm format; load it with sklearn.datasets.load_svmlight_file, and save the matrix with scipy.sparse.save_npz"
    )]
    Libsvm {
        /// The file.
        path: PathBuf,
    },
    /// Ids were asked of an array.
    #[error("{path} is an array, which has no ids; give a table such as CSV")]
    NoIds {
        /// The file.
        path: PathBuf,
    },
    /// A flag names a column that none of the files has.
    #[error(
        "{flag} names {column:?}, and no table among the inputs has such a column; check the name, or leave the flag out"
    )]
    NoColumn {
        /// The flag.
        flag: &'static str,
        /// The name or number.
        column: String,
    },
    /// Standard input was asked for a second time.
    #[error("`-` is given twice, and standard input can be read only once; give a file for one")]
    StdinTwice,
    /// A place in a text file does not hold the number that it should.
    #[error("{path}, line {line}, column {column}: {problem}")]
    Cell {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1.
        line: usize,
        /// The cell within the line, counted from 1.
        column: usize,
        /// What is wrong there.
        problem: CellProblem,
    },
}

impl ReadError {
    pub(crate) fn io(path: &Path) -> impl Fn(io::Error) -> Self {
        move |cause| Self::Io { path: path.into(), cause }
    }

    pub(crate) fn limit(path: &Path) -> impl Fn(LimitError) -> Self {
        move |problem| Self::Limit { path: path.into(), problem }
    }

    pub(crate) fn npy(path: &Path) -> impl Fn(NpyError) -> Self {
        move |problem| match problem {
            NpyError::Limit(problem) => Self::Limit { path: path.into(), problem },
            problem => Self::Npy { path: path.into(), problem },
        }
    }
}

/// Why a folder is no table.
#[derive(Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum FolderError {
    #[error("it has no parts; give a file")]
    NoParts,
    #[error("{name:?} is no Parquet file; move it away, or give one file")]
    OtherFile { name: String },
    #[error("{first:?} and {other:?} have different columns; write the table again as a whole")]
    OtherColumns { first: String, other: String },
    #[error(
        "{name:?} shows that it is still being written; wait for the writer, or write it again"
    )]
    Unfinished { name: &'static str },
    #[error(
        "only its log {name:?} says which parts are current; export the table as plain Parquet"
    )]
    Versioned { name: &'static str },
}

/// What is wrong with a `.npy` file.
#[derive(Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum NpyError {
    #[error(".npy version {major}.{minor} is not known; save the array as version 1, 2 or 3")]
    Version { major: u8, minor: u8 },
    #[error("the .npy header claims {length} bytes and the limit is {limit}; save the array again")]
    HeaderTooLong { length: usize, limit: usize },
    #[error("the file ends inside its .npy header; copy or save it again")]
    HeaderTruncated,
    #[error("the .npy header is damaged (expected {expected}); save the array again")]
    Header { expected: &'static str },
    #[error("the array holds {kind} data; save real numbers, integers or booleans instead")]
    NotReal { kind: &'static str },
    #[error("the element type {descr:?} is not known; save the array as float64 or int64")]
    UnknownType { descr: String },
    #[error("the shape {shape:?} is too large for any array; save the array again")]
    ShapeTooLarge { shape: Vec<usize> },
    #[error(
        "the header promises {expected} bytes of data and only {found} follow; copy or save the file again"
    )]
    Truncated { expected: usize, found: usize },
    #[error(
        "the header promises {expected} bytes of data but {found} follow; save one array to a file"
    )]
    TrailingBytes { expected: usize, found: usize },
    #[error(
        "the longdouble values could be in more than one processor's layout, or are in PowerPC's; save the array as float64"
    )]
    LongDoubleLayout,
    #[error(
        "stored value {position} (counted from 1) is outside the range of float64; rescale the data"
    )]
    LongDoubleRange { position: usize },
    #[error(transparent)]
    Limit(#[from] LimitError),
}

/// Why a result was not written.
#[derive(Debug, Error)]
#[non_exhaustive]
pub enum WriteError {
    /// The file's extension names no format.
    #[error(
        "cannot write {path}: the extension .{extension} is not known; use .npy, .csv, .tsv or .mtx"
    )]
    UnknownExtension {
        /// The file.
        path: PathBuf,
        /// Its extension.
        extension: String,
    },
    /// The file's folder does not exist.
    #[error("cannot write {path}: there is no folder {folder}; create it or choose another path")]
    MissingFolder {
        /// The file.
        path: PathBuf,
        /// The folder that it would be in.
        folder: PathBuf,
    },
    /// The path names a folder.
    #[error("cannot write {path}: that names a folder; add a file name")]
    IsFolder {
        /// The path.
        path: PathBuf,
    },
    /// The file exists and is protected.
    #[error("cannot write {path}: the file is read-only; make it writable or choose another path")]
    ReadOnly {
        /// The file.
        path: PathBuf,
    },
    /// The array has integers of unlimited size, and `.npy` has no type for them.
    #[error(
        "cannot write {}: .npy cannot hold integers beyond 64 bits; write CSV (.csv), which holds any",
        path.as_deref().unwrap_or("the result".as_ref()).display()
    )]
    TooWideForNpy {
        /// The file, unless a stream was being written.
        path: Option<PathBuf>,
    },
    /// The array is a stack, and Matrix Market holds one matrix.
    #[error(
        "cannot write an array of {axes} axes as Matrix Market, which holds one matrix; write .npy"
    )]
    TooManyAxes {
        /// How many axes the array has.
        axes: usize,
    },
    /// There is not one label for each row, or for each column.
    #[error("cannot write {labels} labels for {length} {axis}; give one label for each")]
    LabelCount {
        /// "rows" or "columns".
        axis: &'static str,
        /// How many labels were given.
        labels: usize,
        /// How many rows or columns there are.
        length: usize,
    },
    /// The system could not create or write the file.
    #[error("cannot write {path}: {cause}")]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The stream given to [`write`](crate::write()) failed.
    #[error("cannot write the result: {cause}")]
    Stream {
        /// What the stream said.
        cause: io::Error,
    },
}
