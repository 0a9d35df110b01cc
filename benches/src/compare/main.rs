//! The comparisons behind `cargo xtask bench`. Each rewrites its own section of the page.

mod cluster;
mod growth;
mod lab;
mod lookup;
mod matching;
mod page;
mod paper;
mod peers;
mod plot;
mod process;
mod products;
mod programs;
mod python;
mod report;
mod scan;
mod schemes;
mod stragglers;
mod text;
mod traffic;

use anyhow::{Result, bail};

use lab::Lab;

type Comparison = fn(&Lab) -> Result<String>;

const COMPARISONS: [(&str, Comparison); 15] = [
    ("products", products::run),
    ("traffic", traffic::run),
    ("programs", programs::run),
    ("match", matching::run),
    ("lookup", lookup::run),
    ("scan", scan::run),
    ("peers", peers::run),
    ("schemes", schemes::run),
    ("mpi", schemes::over_mpi),
    ("paper", paper::run),
    ("stragglers", stragglers::run),
    ("growth", growth::run),
    ("massive", cluster::massive),
    ("python", python::run),
    ("text", text::run),
];

fn main() -> Result<()> {
    let (wanted, known): (Vec<String>, _) =
        (std::env::args().skip(1).collect(), COMPARISONS.map(|it| it.0));
    if let Some(name) = wanted.iter().find(|name| !known.contains(&name.as_str())) {
        bail!("there is no comparison {name}; use criterion, {}", known.join(", "));
    }
    for (name, run) in COMPARISONS {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            let section = run(&Lab::new()?)?;
            println!("{section}");
            page::rewrite(name, &section)?;
        }
    }
    Ok(())
}
