//! A server's pass over a database, against a plain read of memory.

use anyhow::Result;
use crossalign_benches::scan::{QUERIES, RECORD_COUNTS, Shares};

use crate::lab::{Lab, on_one_thread};
use crate::page::{medians, table};

pub fn run(_: &Lab) -> Result<String> {
    let mut rows = Vec::new();
    for records in RECORD_COUNTS {
        let shares = Shares::new(records);
        let [single, several] = medians(15, || {
            let read = on_one_thread(|| shares.read())?;
            let one = on_one_thread(|| shares.scan(1))?;
            Ok([read / one, on_one_thread(|| shares.scan(QUERIES))? / one])
        })?;
        rows.push(format!("{records} | {single:.2} | {several:.1}"));
    }
    let header = format!(
        "records in 256 MiB | × the rate of reading memory | {QUERIES} queries, × the time of one"
    );
    Ok(table(&header, rows))
}
