//! The commands of one schedule, and what they must print.

use fastrand::Rng;

use super::site::member;

type Matrix = Vec<Vec<i64>>;

/// A command, and its standard output if that matters.
pub type Step = (String, Option<String>);

pub struct Work {
    pub name: &'static str,
    pub files: Vec<(String, String)>,
    pub steps: Vec<Step>,
    /// The command that removes all of it from the servers, unless it does that by itself.
    pub deletion: Option<String>,
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let entry = |row: &[i64], j: usize| row.iter().zip(b).map(|(x, other)| x * other[j]).sum();
    a.iter().map(|row| (0..b[0].len()).map(|j| entry(row, j)).collect()).collect()
}

fn csv(matrix: &Matrix) -> String {
    matrix
        .iter()
        .map(|row| Vec::from_iter(row.iter().map(i64::to_string)).join(",") + "\n")
        .collect()
}

impl Work {
    /// Work on five servers, of which so many are `spare`.
    pub fn new(kind: u64, spare: usize, rng: &mut Rng) -> Self {
        let side = rng.choice([3, 40, 150]).unwrap_or(3);
        let [a, b, c]: [Matrix; 3] = [(); 3]
            .map(|()| (0..side).map(|_| (0..side).map(|_| rng.i64(-9..=9)).collect()).collect());
        let files = [("a", &a), ("b", &b), ("c", &c)]
            .map(|(name, it)| (format!("{name}.csv"), csv(it)))
            .into();
        let (servers, ab) = (format!("--servers 5 --stragglers {spare}"), product(&a, &b));
        let quiet = |line: String| (line, None);
        let new = |flags: &str| {
            let sources =
                format!("--source alice={side}x{side},int64,9 --source bob={side}x{side},int64,9");
            quiet(format!(
                "job new --cluster c/cluster.toml -o job.toml --master bob {sources} {servers} {flags}"
            ))
        };
        let share =
            |name: &str, file: &str| quiet(format!("share job.toml {file} --identity c/{name}"));
        let prepare = rng.bool().then(|| quiet("prepare job.toml --identity c/bob".into()));
        let job = |flags: &str, result: &Matrix| {
            let collect =
                ("collect job.toml --identity c/bob --timeout 15".into(), Some(csv(result)));
            [new(flags)]
                .into_iter()
                .chain(prepare.clone())
                .chain([share("alice", "a.csv"), share("bob", "b.csv"), collect])
                .collect()
        };
        let query = |file: &str, own: &Matrix| {
            (
                format!("query job.toml {file} --identity c/bob --timeout 15"),
                Some(csv(&product(&a, own))),
            )
        };
        let (name, steps) = match kind % 5 {
            0 => {
                let steps = vec![(
                    format!("multiply a.csv b.csv {servers} {}", member("alice")),
                    Some(csv(&ab)),
                )];
                return Self { name: "one owner's product", files, steps, deletion: None };
            }
            1 => ("product", job("", &ab)),
            2 => ("program", job("--expression x=A@B;x@x@A", &product(&product(&ab, &ab), &a))),
            3 => (
                "repeated job",
                vec![
                    new("--repeat bob=2"),
                    share("alice", "a.csv"),
                    query("b.csv", &b),
                    query("c.csv", &c),
                ],
            ),
            _ => return Self::lookup(&servers, rng),
        };
        Self { name, files, steps, deletion: Some("job delete job.toml --identity c/bob".into()) }
    }

    fn lookup(servers: &str, rng: &mut Rng) -> Self {
        let rows = Vec::from_iter(
            (0..rng.usize(2..3000)).map(|row| format!("key{row},{}\n", rng.u32(..))),
        );
        let mut steps = vec![(
            format!("pir store t.csv --name t --key id {servers} {}", member("alice")),
            None,
        )];
        for row in [(); 3].map(|()| rng.usize(..rows.len())) {
            steps.push((format!("pir get t key{row} {}", member("bob")), Some(rows[row].clone())));
        }
        let (files, deletion) = (
            vec![("t.csv".into(), format!("id,value\n{}", rows.concat()))],
            Some(format!("pir delete t {}", member("alice"))),
        );
        Self { name: "lookup", files, steps, deletion }
    }
}
