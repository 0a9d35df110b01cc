//! Time and memory in one process, as the matrices and the servers grow.

use anyhow::Result;

use crate::lab::Lab;
use crate::page::{mebibytes, medians, table};
use crate::plot::{self, Panel, Series};

const SIDE_FOR_SERVERS: usize = 512;

/// The CPU seconds, NumPy's, and the row of the table.
fn measure(lab: &Lab, side: usize, servers: usize) -> Result<(f64, f64, String)> {
    let rounds = if side <= 2048 && servers < 100 { 3 } else { 1 };
    let [cpu, unit, ratio, peak] = medians(rounds, || {
        let (usage, unit) = (lab.multiply(&format!("--servers {servers}"))?.0, lab.unit()?);
        Ok([usage.cpu, unit, usage.cpu / unit, usage.peak])
    })?;
    Ok((cpu, unit, format!("{side} | {servers} | {cpu:.2} | {ratio:.1} | {}", mebibytes(peak))))
}

pub fn run(lab: &Lab) -> Result<String> {
    let (mut rows, mut ours, mut numpy, mut by_servers) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for side in [256, 512, 1024, 2048, 4096, 8192] {
        lab.squares(side, "int64")?;
        let (cpu, unit, row) = measure(lab, side, 3)?;
        ours.push((side as f64, cpu));
        numpy.push((side as f64, unit));
        rows.push(row);
    }
    lab.squares(SIDE_FOR_SERVERS, "int64")?;
    for servers in [3, 16, 64, 256, 1024] {
        let (cpu, _, row) = measure(lab, SIDE_FOR_SERVERS, servers)?;
        by_servers.push((servers as f64, cpu));
        rows.extend((servers > 3).then_some(row));
    }
    let each = by_servers.iter().map(|&(servers, cpu)| (servers, cpu / servers)).collect();
    let panel = |title, x_axis, series: [Series; 2]| Panel {
        title,
        axes: [x_axis, "CPU seconds"],
        doubling: true,
        series: series.into(),
    };
    let panels = [
        panel(
            "An n×n integer product on 3 servers",
            "n",
            [
                Series::new("crossalign, all parties", ours),
                Series::new("NumPy, insecure float64", numpy),
            ],
        ),
        panel(
            "n = 512 on more servers",
            "servers",
            [Series::new("all parties", by_servers), Series::new("divided by the servers", each)],
        ),
    ];
    Ok(plot::draw("growth", &panels)?
        + &table("n | servers | CPU seconds | × NumPy | peak MiB", rows))
}
