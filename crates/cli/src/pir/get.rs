//! `crossalign pir get`.

use std::collections::HashSet;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf, is_separator};

use crossalign::pir::Retrieved;
use crossalign_formats::{Destination, Format, Staged, WriteError, confirm_stdout, write};

use super::flags::{Place, ReaderFlags};
use super::summary::describe;
use crate::failure::Failure;
use crate::output::{print, write_json};
use crate::progress::Bar;
use crate::summary::{self, count, line, say, warn_of};

/// Fetch records, without the servers learning which
#[derive(clap::Args)]
#[command(after_help = "Examples:
  crossalign pir get words 0 41 --dir shares
  crossalign pir get people ann@example.org --cluster trial/cluster.toml --identity trial/bob")]
pub struct Arguments {
    /// The database
    name: String,
    /// Indices from 0, or keys if it was stored with --key
    #[arg(value_name = "INDEX_OR_KEY", required = true, allow_negative_numbers = true)]
    wanted: Vec<String>,
    /// Take them as indices, even if the database has keys
    #[arg(long, visible_alias = "index")]
    by_index: bool,
    #[command(flatten)]
    place: Place,
    #[command(flatten)]
    demands: ReaderFlags,
    /// A file for one record or a matrix's rows, a .csv, .tsv, .txt or .jsonl file for a record a line, or else a folder [default: print them]
    #[arg(short, long, value_name = "OUT")]
    output: Option<PathBuf>,
    /// Also write the traffic, times and responders as JSON
    #[arg(long, value_name = "FILE.json")]
    report: Option<PathBuf>,
}

/// A key as one file name. What could not be in one, or could hide it, is written as `%` and hex.
fn file_name(key: &str) -> String {
    let escape = |(at, c): (usize, char)| match c.is_control()
        || "/\\:*?\"<>|%".contains(c)
        || (at == 0 && c == '.')
    {
        true => format!("%{:02X}", u32::from(c)),
        false => c.into(),
    };
    key.char_indices().map(escape).collect()
}

fn names_a_folder(path: &Path) -> bool {
    path.is_dir() || path.to_string_lossy().ends_with(is_separator)
}

fn is_text(path: &Path) -> bool {
    let is = |text: &&str| path.extension().is_some_and(|it| it.eq_ignore_ascii_case(text));
    ["csv", "tsv", "txt", "jsonl", "ndjson"].iter().any(is)
}

/// Whether its name is that of a file which holds numbers only.
fn is_matrix(path: &Path) -> bool {
    path.extension().is_some() && !is_text(path) && Format::for_path(path).is_ok()
}

fn write_lines(out: &mut dyn Write, records: &[Vec<u8>]) -> io::Result<()> {
    records.iter().try_for_each(|record| out.write_all(record).and_then(|()| writeln!(out)))
}

impl Arguments {
    pub fn run(self) -> Result<(), Failure> {
        // A query may cost budget, so the destinations are tried first.
        let output = self.output.as_deref().filter(|path| path.as_os_str() != "-");
        output.filter(|path| !names_a_folder(path)).map(Destination::create).transpose()?;
        let for_several = output.filter(|&path| self.wanted.len() > 1 && !names_a_folder(path));
        if let Some(path) = for_several.filter(|&it| it.is_file() && !is_text(it) && !is_matrix(it))
        {
            return Err(Failure::NotAFolder { path: path.into() });
        }
        if let Some(path) = output.filter(|&path| self.report.as_deref() == Some(path)) {
            return Err(Failure::SameFile { path: path.into() });
        }
        let report = self.report.as_deref().map(Destination::create).transpose()?;
        let bar = Bar::new();
        let library = self.demands.on(self.place.open(&bar)?);
        if let Some(path) = for_several.filter(|&path| is_matrix(path)) {
            let listed = library.list().unwrap_or_default();
            if listed.iter().any(|it| it.database.name() == self.name && !it.database.is_array()) {
                return Err(Failure::NotAMatrix { name: self.name, path: path.into() });
            }
        }
        let found = if self.by_index { library.by_index() } else { library }
            .find(&self.name, &self.wanted)?;
        drop(bar);
        let missing =
            || Failure::MissingKeys { name: self.name.clone(), keys: found.missing.clone() };
        if found.records.is_empty() {
            return Err(missing());
        }

        let report =
            report.map(|file| file.stage(|out| write_json(out, &found.report))).transpose()?;
        match (output, &found.rows) {
            (Some(path), _) => {
                self.stage(path, &found)?.into_iter().try_for_each(Staged::commit)?
            }
            (None, Some(rows)) => write(&mut io::stdout().lock(), rows, Format::Csv)
                .and_then(|()| confirm_stdout())?,
            (None, None) => print(|out| write_lines(out, &found.records))?,
        }
        report.map_or(Ok(()), Staged::commit)?;
        describe(&found.database);
        summary::answers(&found.report);
        say(line(
            "result",
            format_args!(
                "{}; {:.3} s",
                count(found.records.len(), "record"),
                found.report.seconds.total
            ),
        ));
        warn_of(&found.lacking, "took no part");
        if found.missing.is_empty() { Ok(()) } else { Err(missing()) }
    }

    fn stage(&self, path: &Path, found: &Retrieved) -> Result<Vec<Staged>, WriteError> {
        let file = |path: &Path, record: &Vec<u8>| {
            Destination::create(path)?.stage(|out| out.write_all(record))
        };
        match (&found.rows, &found.records[..]) {
            (Some(rows), _) if !names_a_folder(path) => {
                let format = Format::for_path(path).unwrap_or(Format::Csv);
                Ok(vec![Destination::create(path)?.stage_array(rows, format)?])
            }
            (None, [record]) if self.wanted.len() == 1 && !names_a_folder(path) => {
                Ok(vec![file(path, record)?])
            }
            (None, records) if is_text(path) && !names_a_folder(path) => {
                Ok(vec![Destination::create(path)?.stage(|out| write_lines(out, records))?])
            }
            _ => {
                fs::create_dir_all(path)
                    .map_err(|cause| WriteError::Io { path: path.into(), cause })?;
                let missing = HashSet::<&String>::from_iter(&found.missing);
                self.wanted
                    .iter()
                    .filter(|key| !missing.contains(key))
                    .zip(&found.records)
                    .map(|(key, record)| file(&path.join(file_name(key)), record))
                    .collect()
            }
        }
    }
}
