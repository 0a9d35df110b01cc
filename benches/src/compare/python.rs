//! The Python package against the command.

use std::path::absolute;

use anyhow::Result;

use crate::lab::{Lab, Peer};
use crate::page::{medians, table};

pub fn run(lab: &Lab) -> Result<String> {
    let source = absolute("crates/python")?.display().to_string().replace(' ', "%20");
    let (package, mut rows) =
        (Peer::install("python", &format!("crossalign@file://{source}"))?, Vec::new());
    for (side, dtype) in [(256, "int64"), (2048, "int64"), (2048, "float64")] {
        lab.squares(side, dtype)?;
        let python = || lab.script(&[], &package, "crossalign a.npy b.npy");
        let [call, command, ratio] = medians(7, || {
            let (call, command) =
                (python().and_then(|_warming| python())?, lab.multiply("")?.0.cpu);
            Ok([call, command, call / command])
        })?;
        rows.push(format!("{side}×{side} {dtype} | {call:.3} | {command:.3} | {ratio:.2}"));
    }
    Ok(table("product | Python, CPU seconds | the command | ratio", rows))
}
