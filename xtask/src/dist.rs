//! Installs the last commit in every way that the docs give, outside the checkout, and runs the main job.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xshell::{Shell, cmd};

use crate::python::environment;

const PRODUCT: &str = "19,22\n43,50";

const NETWORK_STACK: [&str; 7] = ["tokio", "tonic", "hyper", "rustls", "mio", "socket2", "mpi"];

const RUST_PROGRAM: &str = r#"
use crossalign::{Array, Job};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (a, b) = (Array::from_rows(&[[1, 2], [3, 4]])?, Array::from_rows(&[[5, 6], [7, 8]])?);
    let product = Job::builder().servers(5).colluding(1).build()?.multiply(&a, &b)?;
    let entries = product.array().to_vec::<i64>().ok_or("not integers")?;
    entries.chunks(2).for_each(|row| println!("{},{}", row[0], row[1]));
    Ok(())
}
"#;

const PYTHON_PROGRAM: &str = r#"
import importlib.resources, crossalign
files = importlib.resources.files("crossalign")
assert (files / "py.typed").is_file() and (files / "_native.pyi").is_file()
for row in crossalign.matmul([[1, 2], [3, 4]], [[5, 6], [7, 8]], servers=5):
    print(*row, sep=",")
"#;

type Check = fn(&Shell, &Origin) -> Result<()>;

const CHECKS: [(&str, Check); 6] = [
    ("command", command),
    ("crate", dependent_crate),
    ("scheme", outside_scheme),
    ("wheel", wheel),
    ("pip", pip),
    ("package", package),
];

#[derive(clap::Args)]
pub struct Arguments {
    /// The checks to run [default: all]
    #[arg(value_parser = CHECKS.map(|(name, _)| name))]
    names: Vec<String>,
}

/// A clone of the last commit.
struct Origin {
    folder: PathBuf,
    url: String,
}

pub fn run(shell: &Shell, Arguments { names }: Arguments) -> Result<()> {
    if !cmd!(shell, "git status --porcelain").quiet().read()?.is_empty() {
        eprintln!("Changes that are not committed are not checked.");
    }
    let outside = shell.create_temp_dir()?;
    let folder = outside.path().join("origin");
    cmd!(shell, "git clone --quiet . {folder}").run()?;
    let origin = Origin { url: format!("file://{}", folder.display()), folder };
    // Kept between runs, so that only this project's own crates are compiled again.
    shell.set_var("CARGO_TARGET_DIR", crate::target(shell).join("dist-check"));
    for (name, check) in CHECKS {
        if names.is_empty() || names.iter().any(|wanted| wanted == name) {
            let _inside = shell.push_dir(shell.create_dir(outside.path().join(name))?);
            check(shell, &origin).with_context(|| format!("the check `{name}` failed"))?;
            eprintln!("{name}: ok");
        }
    }
    Ok(())
}

fn expect_product(printed: String) -> Result<()> {
    ensure!(printed == PRODUCT, "the product came out as {printed:?}");
    Ok(())
}

fn command(shell: &Shell, Origin { url, .. }: &Origin) -> Result<()> {
    let root = shell.current_dir();
    cmd!(shell, "cargo install --locked --git {url} crossalign-cli --root {root}").run()?;
    shell.write_file("a.csv", "1,2\n3,4\n")?;
    shell.write_file("b.csv", "5,6\n7,8\n")?;
    expect_product(cmd!(shell, "{root}/bin/crossalign multiply a.csv b.csv").read()?)
}

fn dependent_crate(shell: &Shell, Origin { url, .. }: &Origin) -> Result<()> {
    cmd!(shell, "cargo init --name newcomer --vcs none").run()?;
    cmd!(shell, "cargo add crossalign --git {url} --no-default-features --features gcsa").run()?;
    shell.write_file("src/main.rs", RUST_PROGRAM)?;
    let tree = cmd!(shell, "cargo tree --prefix none").read()?;
    let mut crates = tree.lines().filter_map(|line| line.split(' ').next());
    let network = crates.find(|name| NETWORK_STACK.contains(name));
    ensure!(network.is_none(), "one scheme alone pulls in {network:?}");
    expect_product(cmd!(shell, "cargo run").read()?)
}

/// A researcher's crate, which runs its own scheme on its own servers.
fn outside_scheme(shell: &Shell, Origin { url, folder }: &Origin) -> Result<()> {
    cmd!(shell, "cargo init --name researcher --vcs none").run()?;
    cmd!(
        shell,
        "cargo add crossalign --git {url} --no-default-features --features conformance,grpc"
    )
    .run()?;
    shell.copy_file(folder.join("crates/crossalign/examples/matdot.rs"), "src/main.rs")?;
    expect_product(cmd!(shell, "cargo run").read()?)
}

fn wheel(shell: &Shell, origin: &Origin) -> Result<()> {
    let here = shell.current_dir();
    let (builder, source) =
        (environment(shell, &here.join("builder"), &["pip"])?, origin.folder.join("crates/python"));
    cmd!(shell, "{builder} -m pip wheel --quiet --no-deps --wheel-dir wheels {source}").run()?;
    let wheels = shell.read_dir("wheels")?;
    let wheel = wheels.first().and_then(|path| path.to_str()).context("no wheel was built")?;
    ensure!(wheel.contains("-abi3-"), "{wheel} is for one version of Python");
    install_and_multiply(shell, &here, wheel)
}

fn pip(shell: &Shell, Origin { url, .. }: &Origin) -> Result<()> {
    install_and_multiply(
        shell,
        &shell.current_dir(),
        &format!("git+{url}#subdirectory=crates/python"),
    )
}

fn install_and_multiply(shell: &Shell, folder: &Path, requirement: &str) -> Result<()> {
    let python = environment(shell, &folder.join("user"), &[requirement])?;
    expect_product(cmd!(shell, "{python} -I -c {PYTHON_PROGRAM}").quiet().read()?)
}

fn package(shell: &Shell, origin: &Origin) -> Result<()> {
    let _inside = shell.push_dir(&origin.folder);
    Ok(cmd!(shell, "cargo package --workspace --locked").run()?)
}
