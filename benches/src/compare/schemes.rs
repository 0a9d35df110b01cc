//! Every scheme on the same product.

use anyhow::Result;
use serde_json::Value;

use crate::lab::Lab;
use crate::page::{mebibytes, medians, table};

const SCHEMES: [&str; 9] = [
    "gcsa-na",
    "n-csa-na",
    "gcsa-na --partition 2,1,2",
    "ep-na --partition 2,1,2",
    "ps --partition 2,1,2",
    "gcsa-na --partition 2,2,2",
    "ep-na --partition 2,2,2",
    "strassen-na",
    "ps --partition 2,2,2",
];

pub fn run(lab: &Lab) -> Result<String> {
    lab.squares(1536, "int64")?;
    let figure = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
    let row = |scheme| {
        let mut report = Value::Null;
        let seconds = medians(3, || {
            report = lab.multiply(&format!("--scheme {scheme}"))?.1;
            Ok(["encode", "noise", "slowest_server", "decode", "total"]
                .map(|it| figure(&report["seconds"][it])))
        })?;
        let sent = &report["elements"];
        let traffic = [
            figure(&sent["upload"][0]) + figure(&sent["upload"][1]),
            figure(&sent["between_servers"]),
            figure(&sent["download"]),
        ];
        let (traffic, seconds) =
            (traffic.map(|it| mebibytes(8.0 * it)), seconds.map(|it| format!("{:.0}", 1e3 * it)));
        Ok(format!(
            "`{scheme}` | {} | {} | {}",
            report["threshold"],
            traffic.join(" | "),
            seconds.join(" | ")
        ))
    };
    let header = "scheme | R | up, MiB | between | down | encode, ms | noise or round | slowest server | decode | total";
    Ok(table(header, SCHEMES.into_iter().map(row).collect::<Result<Vec<_>>>()?))
}
