//! A scheme of one's own, secure MatDot, in a program that depends on `crossalign` alone.
//!
//! A is cut into p block columns and B into p block rows. Their shares are polynomials in α, with
//! B's blocks in reverse order, so that AB is the product's coefficient of α^(p−1).
//!
//! With no arguments it audits the scheme and multiplies on servers of its own. With
//! `serve CLUSTER.toml IDENTITY` it is one server that knows the scheme, until its input ends.

use std::error::Error;
use std::io::{self, BufRead, BufReader};
use std::net::TcpListener;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::{env, fs};

use crossalign::cluster::{Client, Cluster, Daemon, Identity, TrialOptions};
use crossalign::extend::{
    self, CodeError, Codec, Field, Layout, Matrix, NoiseAligner, NullSpaceNoise, Points,
    ReedSolomon, Responders, SchemeDefinition, SchemeParameters, Tunable,
};
use crossalign::{Array, Job};

type Result<T, E = Box<dyn Error>> = std::result::Result<T, E>;

const NAME: &str = "matdot";
const SERVERS: usize = 5;

struct MatDotCodec<F> {
    parts: usize,
    colluding: usize,
    points: Points<F>,
    answers: ReedSolomon<F>,
}

impl<F: Field> Codec<F> for MatDotCodec<F> {
    fn layout(&self) -> Layout {
        Layout::product(1, 1, [1, self.parts, 1])
    }

    fn colluding(&self) -> usize {
        self.colluding
    }

    fn answers(&self) -> &ReedSolomon<F> {
        &self.answers
    }

    fn encoding(&self, source: usize, _group: usize) -> Matrix<F> {
        let Self { parts, colluding, .. } = *self;
        let blocks = (0..parts).map(|j| if source == 0 { j } else { parts - 1 - j });
        let powers = blocks.chain(parts..parts + colluding);
        let columns: Vec<_> = powers.map(|power| self.points.powers(power)).collect();
        Matrix::from_columns(self.answers.servers(), &columns)
    }

    fn decoding(&self, responders: &Responders) -> Matrix<F> {
        self.answers.coefficients(responders, &[self.parts - 1])
    }
}

struct MatDot;

impl SchemeDefinition for MatDot {
    type Codec<F: Field> = MatDotCodec<F>;

    fn tunables() -> &'static [Tunable] {
        &[Tunable::Inner]
    }

    fn threshold(parameters: &SchemeParameters) -> usize {
        parameters.partition[1].saturating_add(parameters.colluding).saturating_mul(2) - 1
    }

    fn codec<F: Field>(parameters: &SchemeParameters) -> Result<MatDotCodec<F>, CodeError> {
        let threshold = Self::threshold(parameters);
        let points = Points::for_code(parameters.servers, 0, threshold)?;
        let answers = ReedSolomon::new(&points, threshold)?;
        let (parts, colluding) = (parameters.partition[1], parameters.colluding);
        Ok(MatDotCodec { parts, colluding, points, answers })
    }

    /// This is the default. Any other `NoiseAligner` could stand here.
    fn alignment<F: Field>(codec: &MatDotCodec<F>, _: &SchemeParameters) -> Matrix<F> {
        NullSpaceNoise.alignment(codec)
    }
}

fn serve(cluster: &str, identity: &str) -> Result<()> {
    let daemon = Daemon::builder(&Cluster::load(cluster)?, &Identity::load(identity)?).start()?;
    println!("listening on {}", daemon.address());
    io::copy(&mut io::stdin(), &mut io::sink())?;
    Ok(())
}

/// A server in a process of its own, which ends when this is dropped.
struct Server(Child);

impl Server {
    fn start(folder: &Path, number: usize) -> Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        command
            .arg("serve")
            .arg(folder.join("cluster.toml"))
            .arg(folder.join(format!("server-{number}")));
        let mut server = Self(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?);
        let output = BufReader::new(server.0.stdout.take().ok_or("the server has no output")?);
        output.lines().next().ok_or("the server did not start")??;
        Ok(server)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        _ = self.0.wait();
    }
}

/// The first of some ports in a row that are free.
fn free_ports() -> Result<u16> {
    let is_free = |first: &u16| {
        (*first..).take(SERVERS).all(|port| TcpListener::bind(("127.0.0.1", port)).is_ok())
    };
    let start = 10_000 + (std::process::id() % 1000) as u16 * 8;
    Ok((start..19_000).step_by(8).find(is_free).ok_or("no ports are free")?)
}

fn demonstrate(folder: &Path) -> Result<()> {
    extend::conformance::check_scheme::<MatDot>();
    let builder = Job::builder().scheme_named(NAME).partition([1, 2, 1]).servers(SERVERS);
    let audit = builder.typical_plan(2)?.audit()?;
    assert!(audit.servers && audit.noise_vanishes && audit.master_with_servers, "{audit:?}");

    let mut options = TrialOptions::default();
    (options.servers, options.base_port) = (SERVERS, free_ports()?);
    let cluster = Cluster::trial(folder, &options)?;
    let _servers =
        (1..=SERVERS).map(|number| Server::start(folder, number)).collect::<Result<Vec<_>>>()?;
    let client = Client::new(&cluster, &Identity::load(folder.join("alice"))?)?;

    let (a, b) = (Array::from_rows(&[[1, 2], [3, 4]])?, Array::from_rows(&[[5, 6], [7, 8]])?);
    let here = builder.clone().build()?.multiply(&a, &b)?;
    let there = builder.cluster(&client).build()?.multiply(&a, &b)?;
    let entries = there.array().to_vec::<i64>().ok_or("the product is not of integers")?;
    assert_eq!(here.array().to_vec().as_ref(), Some(&entries));
    entries.chunks(2).for_each(|row| println!("{},{}", row[0], row[1]));
    Ok(())
}

fn main() -> Result<()> {
    extend::register::<MatDot>(NAME)?;
    if let [_, verb, cluster, identity] = &Vec::from_iter(env::args())[..]
        && verb == "serve"
    {
        return serve(cluster, identity);
    }
    let folder = env::temp_dir().join(format!("matdot-{}", std::process::id()));
    let outcome = demonstrate(&folder);
    _ = fs::remove_dir_all(folder);
    outcome
}
