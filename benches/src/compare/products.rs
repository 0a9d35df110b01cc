//! Whole products, and the kernel alone, against NumPy.

use anyhow::Result;
use crossalign_kernel::Backend;

use crate::cluster::{OWNER, Servers};
use crate::lab::Lab;
use crate::page::{medians, table};
use crate::peers::kernel_seconds;

const ROUNDS: usize = 5;
const SQUARES: [&str; 2] = ["2048x2048"; 2];

/// What a row says, its shapes and data, and its flags.
const JOBS: [(&str, [&str; 2], &str, &str); 10] = [
    ("genotypes: 0, 1 or 2, with mean 0.6", SQUARES, "genotypes", ""),
    ("int8 over its whole range", SQUARES, "int8", ""),
    ("float32", SQUARES, "float32", ""),
    ("float64", SQUARES, "float64", ""),
    ("64×200,000 times 200,000×64 integers", ["64x200000", "200000x64"], "int64", ""),
    ("4096 products of 64×64 integers", ["4096x64x64"; 2], "int64", ""),
    (
        "8 integer products, `--group-size 8`, 17 servers",
        ["8x2048x2048"; 2],
        "int64",
        "--group-size 8",
    ),
    ("integers in ±1000", SQUARES, "int64", ""),
    (
        "the same with `--scheme inner-na --servers 5`",
        SQUARES,
        "int64",
        "--scheme inner-na --servers 5",
    ),
    ("the same with `--lanes wide`", SQUARES, "int64", "--lanes wide"),
];

/// The CPU time of the whole command, in units of NumPy's.
fn job(lab: &Lab, what: &str, rounds: usize, flags: &str) -> Result<String> {
    let [lanes, ratio] = medians(rounds, || {
        let (usage, report) = lab.multiply(flags)?;
        Ok([report.lanes(), usage.cpu / lab.unit()?])
    })?;
    Ok(format!("{what} | {lanes} | {ratio:.2}"))
}

fn jobs(lab: &Lab) -> Result<String> {
    let mut rows = Vec::new();
    for (what, shapes, data, flags) in JOBS {
        lab.inputs(shapes, data)?;
        rows.push(job(lab, what, if flags.contains("group") { 3 } else { ROUNDS }, flags)?);
    }
    lab.kernel.set(Some("portable"));
    rows.push(job(lab, "the same on the portable kernel", 3, "")?);
    lab.kernel.set(None);
    let on_cluster = || -> Result<[f64; 2]> {
        let servers = Servers::start(lab, 3)?;
        let (owner, report) = lab.product(&format!("multiply a.npy b.npy {OWNER}"))?;
        Ok([report.lanes(), owner.cpu + servers.stop()?.iter().map(|it| it.cpu).sum::<f64>()])
    };
    let [lanes, ratio] = medians(ROUNDS, || {
        let [lanes, cpu] = on_cluster().and_then(|_warming| on_cluster())?;
        Ok([lanes, cpu / lab.unit()?])
    })?;
    rows.push(format!("the same on real servers, over gRPC and TLS | {lanes} | {ratio:.2}"));
    Ok(table(
        "n = 2048 on three servers, unless it says otherwise | lanes | × NumPy's CPU time",
        rows,
    ))
}

fn others(lab: &Lab) -> Result<String> {
    let wall = |flags: &str| Ok::<_, anyhow::Error>(lab.multiply(flags)?.0.wall);
    lab.inputs(SQUARES, "int64")?;
    let [threads] = medians(ROUNDS, || Ok([wall("--threads 1")? / wall("--threads 2")?]))?;
    let mut rows =
        vec![format!("the integer product on two threads: × as fast as on one | {threads:.2}")];
    lab.squares(16, "float64")?;
    let [small] = medians(3 * ROUNDS, || {
        let seconds = |flags| Ok::<_, anyhow::Error>(lab.multiply(flags)?.1.seconds("total"));
        Ok([seconds("")? / seconds("--lanes wide --no-seeds")?])
    })?;
    rows.push(format!(
        "a 16×16 float64 product on eight narrow lanes: × the time on two wide ones | {small:.2}"
    ));
    for (side, rounds) in [(2048, ROUNDS), (4096, 3)] {
        lab.squares(side, "float64")?;
        let [ratio] =
            medians(rounds, || Ok([lab.unit()? / kernel_seconds(Backend::best(), side)?]))?;
        rows.push(format!("the narrow kernel alone, n = {side}: × NumPy's rate | {ratio:.2}"));
    }
    Ok(table("what | ratio", rows))
}

pub fn run(lab: &Lab) -> Result<String> {
    Ok(jobs(lab)? + &others(lab)?)
}
