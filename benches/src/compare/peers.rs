//! Each kernel against NumPy and python-flint, and the whole job against SPU and MPyC.

use anyhow::{Result, ensure};
use crossalign_benches::random;
use crossalign_field::{NARROW_PRIMES, Narrow};
use crossalign_kernel::{Backend, Kernel, MatMut, MatRef};

use crate::lab::{Lab, Peer, on_one_thread};
use crate::page::{medians, table};

const SIDE: usize = 2048;
/// MPyC would take over an hour at full size.
const MPYC_SIDE: usize = 256;
const ROUNDS: usize = 3;
pub const MISSING: &str = "missing: it could not be installed or run here";

/// The CPU seconds of one checked square product.
pub fn kernel_seconds(backend: Backend, side: usize) -> Result<f64> {
    let (kernel, [a, b, probe]) = (
        Kernel::new(NARROW_PRIMES[0] as u16, backend)?,
        [side * side, side * side, side].map(|len| random(&Narrow::new(0), len)),
    );
    let (a, b, probe, mut c) = (&a, &b, &probe, vec![1; side * side]);
    c.fill(std::hint::black_box(0));
    let square = |entries| MatRef::new(entries, side, side);
    let seconds =
        on_one_thread(|| kernel.mul_add(MatMut::new(&mut c, side, side), square(a), square(b)))?;
    let times = |matrix: &[u16], vector: &[u16]| {
        matrix.chunks(side).map(|row| kernel.dot(row, vector)).collect::<Vec<_>>()
    };
    ensure!(
        times(&c, probe) == times(a, &times(b, probe)),
        "{} gave a wrong result",
        backend.name()
    );
    Ok(seconds)
}

fn installed(name: &str, packages: &str) -> Option<Peer> {
    Peer::install(name, packages).inspect_err(|error| eprintln!("{error}")).ok()
}

pub fn spu() -> Option<Peer> {
    installed("spu", "spu==0.9.5 jax==0.4.34 numpy==1.26.4")
}

fn kernels(lab: &Lab) -> Result<String> {
    let (flint, backends) = (installed("flint", "python-flint numpy"), Backend::available());
    let rate = |seconds: f64| (SIDE as f64).powi(3) / seconds / 1e9;
    // A round gives NumPy's time, python-flint's, and each kernel's.
    let mut rounds = Vec::new();
    for _ in 0..ROUNDS {
        let flint = flint
            .as_ref()
            .map_or(Ok(f64::NAN), |peer| lab.script(&[], peer, &format!("flint {SIDE}")));
        let ours = backends.iter().map(|&backend| kernel_seconds(backend, SIDE));
        rounds.push([lab.unit(), flint].into_iter().chain(ours).collect::<Result<Vec<f64>>>()?);
    }
    let names = [
        format!("NumPy {}, float64", lab.numpy.version),
        format!("python-flint {}", flint.as_ref().map_or("", |it| &it.version)),
    ];
    let names = names
        .into_iter()
        .chain(backends.iter().map(|backend| format!("crossalign, `{}`", backend.name())));
    let row = |(index, name): (usize, String)| {
        let mut rounds = rounds.iter();
        let [rate, numpy, flint] = medians(ROUNDS, || {
            let round = rounds.next().expect("there are as many");
            Ok([rate(round[index]), round[0] / round[index], round[1] / round[index]])
        })?;
        let flint = if flint.is_nan() { "missing".into() } else { format!("{flint:.1}") };
        Ok(if rate.is_nan() {
            format!("{name} | {MISSING} | | ")
        } else {
            format!("{name} | {rate:.1} | {numpy:.2} | {flint}")
        })
    };
    let header = "insecure product, n = 2048, one thread | G multiply-adds/s | × NumPy's rate | × python-flint's";
    Ok(table(header, names.enumerate().map(row).collect::<Result<Vec<_>>>()?))
}

fn whole_job(
    lab: &Lab,
    name: &str,
    peer: Option<Peer>,
    wrapper: &[&str],
    side: usize,
) -> Result<String> {
    let Some(peer) = peer else { return Ok(format!("{name} | {side} | {MISSING} | | | ")) };
    lab.squares(side, "int64")?;
    let [theirs, ours, to_numpy, to_ours] = medians(ROUNDS, || {
        let theirs = lab.script(wrapper, &peer, &format!("{} a.npy b.npy", name.to_lowercase()))?;
        let (ours, unit) = (lab.multiply("")?.0.cpu, lab.unit()?);
        Ok([theirs, ours, theirs / unit, theirs / ours])
    })?;
    Ok(format!(
        "{name} {} | {side} | {theirs:.1} | {to_numpy:.0} | {ours:.3} | {to_ours:.0}",
        peer.version
    ))
}

pub fn run(lab: &Lab) -> Result<String> {
    lab.squares(SIDE, "float64")?;
    let kernels = kernels(lab)?;

    let isolated = ["unshare", "--map-root-user", "--net"];
    let can_isolate = std::process::Command::new("env")
        .args(isolated)
        .arg("true")
        .status()
        .is_ok_and(|it| it.success());
    let mpyc = installed("mpyc", "mpyc gmpy2 numpy").filter(|_| can_isolate);
    let jobs = [
        whole_job(lab, "SPU", spu(), &[], SIDE)?,
        whole_job(lab, "MPyC", mpyc, &isolated, MPYC_SIDE)?,
    ];
    Ok(kernels
        + &table(
            "secure integer product | n | its CPU seconds | × NumPy | our CPU seconds | × ours",
            jobs,
        ))
}
