//! Any scheme with any parameters, stragglers and liars, against a plain product.

use arbitrary::{Result, Unstructured};
use crossalign::{Array, Dealers, ErrorKind, Job, Scheme};

/// Larger codes are only slower.
const MOST_SERVERS: usize = 40;

/// A job within its plan must give the product. One beyond it may fail, and may never be wrong.
pub fn run(data: &[u8]) {
    _ = check(&mut Unstructured::new(data));
}

fn check(bytes: &mut Unstructured) -> Result<()> {
    let mut job =
        Job::builder().scheme(*bytes.choose(Scheme::ALL)?).colluding(bytes.int_in_range(0..=3)?);
    macro_rules! maybe {
        ($($option:ident = $value:expr),*) => {$(
            if bytes.ratio(2, 3).is_ok_and(|leave_open: bool| !leave_open) {
                job = job.$option($value);
            }
        )*};
    }
    maybe!(
        servers = bytes.int_in_range(0..=MOST_SERVERS)?,
        stragglers = bytes.int_in_range(0..=3)?,
        byzantine = bytes.int_in_range(0..=2)?,
        partition =
            [bytes.int_in_range(0..=3)?, bytes.int_in_range(1..=3)?, bytes.int_in_range(1..=3)?],
        groups = bytes.int_in_range(0..=3)?,
        group_size = bytes.int_in_range(1..=3)?,
        levels = bytes.int_in_range(0..=2)?,
        dealers = *bytes.choose(Dealers::ALL)?
    );
    if bytes.ratio(1, 4)? {
        job = job.no_seeds();
    }
    let mut size = || bytes.int_in_range(0..=5).map(|size: usize| (size + 1) % 6);
    let (batch, m, k, n) = (size()?, size()?, size()?, size()?);
    let shapes = [[batch, m, k], [batch, k, n]];
    let plan = job.clone().build().and_then(|job| job.plan(&[&shapes[0], &shapes[1]]));
    let Some(plan) = plan.ok().filter(|plan| plan.servers() <= MOST_SERVERS) else { return Ok(()) };

    let mut some = |most: usize| -> Result<Vec<usize>> {
        let mut servers = (0..bytes.int_in_range(0..=most)?)
            .map(|_| bytes.int_in_range(1..=plan.servers()))
            .collect::<Result<Vec<_>>>()?;
        servers.sort_unstable();
        servers.dedup();
        Ok(servers)
    };
    let (down, corrupt) = (some(plan.stragglers() + 1)?, some(plan.byzantine())?);
    let shift = bytes.int_in_range(0..=31)?;
    let mut entries = |len| {
        (0..len)
            .map(|_| Ok(i64::from(bytes.arbitrary::<i32>()? >> shift) / 2))
            .collect::<Result<Vec<i64>>>()
    };
    let (a, b) = (entries(batch * m * k)?, entries(batch * k * n)?);
    let entry = |at: usize| {
        (0..k).map(|l| a[at / n * k + l] * b[(at / (m * n) * k + l) * n + at % n]).sum()
    };
    let expected: Vec<i64> = (0..batch * m * n).map(entry).collect();

    let job = job
        .simulate_down(down.clone())
        .simulate_corrupt(corrupt.clone())
        .build()
        .expect("it was planned");
    let array =
        |shape: &[usize], entries| Array::from_slice(shape, entries).expect("the sizes match");
    match job.multiply(&array(&shapes[0], &a), &array(&shapes[1], &b)) {
        Ok(product) => {
            assert_eq!(product.array().to_vec::<i64>(), Some(expected), "{plan}");
            assert!(
                product.report().corrupt.iter().all(|server| corrupt.contains(server)),
                "{plan}"
            );
        }
        Err(error) => {
            assert!(down.len() > plan.stragglers(), "{plan} without {down:?}: {error}");
            assert!(matches!(error.kind(), ErrorKind::Unavailable | ErrorKind::Corrupt), "{error}");
        }
    }
    Ok(())
}
