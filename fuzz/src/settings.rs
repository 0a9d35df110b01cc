//! The readers of what users write by hand.

use std::fs;

use crossalign::cluster::JobFile;
use crossalign::{Array, Bound, Expression, Job};
use crossalign_grpc::Members;

use crate::sample::scratch;

/// Expressions and bounds. Both must print as what they were read as.
pub fn expression(data: &[u8]) {
    let Ok(text) = str::from_utf8(data) else { return };
    if let Ok(bound) = text.parse::<Bound>() {
        assert_eq!(bound.to_string().parse::<Bound>().ok(), Some(bound));
    }
    let Ok(expression) = text.parse::<Expression>() else { return };
    let factors = || expression.terms().iter().flat_map(|term| &term.factors);
    let inputs = factors().max().map_or(0, |last| last + 1);
    if factors().count() <= 6 {
        // On the matrix [[2]], every product is a power of two.
        let two = Array::from_rows(&[[2]]).expect("it is a matrix");
        let job = Job::builder().build().expect("the defaults are sound");
        let Ok(value) = job.evaluate(&expression, &vec![two; inputs]) else { return };
        let exact: i128 = expression
            .terms()
            .iter()
            .map(|it| i128::from(it.coefficient) << it.factors.len())
            .sum();
        assert_eq!(value.array().to_vec::<i64>(), i64::try_from(exact).ok().map(|it| vec![it]));
    }
}

/// Cluster files and job files.
pub fn files(data: &[u8]) {
    let folder = scratch();
    let path = folder.path().join("settings.toml");
    fs::write(&path, data).expect("the scratch folder has room");
    if let Ok(cluster) = Members::load(&path) {
        assert_eq!(Members::parse(&cluster.to_toml(), &path).ok(), Some(cluster));
    }
    if let Ok(job) = JobFile::load(&path) {
        fs::write(&path, job.to_toml(&path)).expect("the scratch folder has room");
        assert_eq!(JobFile::load(&path).expect("what was saved can be read").id(), job.id());
    }
}
