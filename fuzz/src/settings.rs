//! The readers of what users write by hand.

use std::fs;

use crossalign::cluster::JobFile;
use crossalign::{Array, Bound, DType, Declared, ErrorKind, Expression, Job};
use crossalign_grpc::Members;

use crate::sample::scratch;

/// Expressions and bounds. Both must print as what they were read as, and an expression is compiled
/// and run.
pub fn expression(data: &[u8]) {
    let Ok(text) = str::from_utf8(data) else { return };
    if let Ok(bound) = text.parse::<Bound>() {
        assert_eq!(bound.to_string().parse::<Bound>().ok(), Some(bound));
    }
    let Ok(expression) = text.parse::<Expression>() else { return };
    assert_eq!(expression.to_string().parse().as_ref(), Ok(&expression));
    let inputs = expression.inputs();
    // Whatever the compiler accepts, it turns into steps that the servers allow.
    for (dtype, shape) in [(DType::F64, &[3, 3][..]), (DType::I32, &[2, 2, 2]), (DType::F32, &[4])]
    {
        let declared = vec![Declared::new(shape, dtype, 3.into()); inputs];
        let plans =
            Job::builder().servers(3).estimates_for(&expression, &declared).unwrap_or_default();
        assert!(plans.iter().all(|(plan, it)| plan.threshold() <= 3 && it.error_bound.is_finite()));
    }
    // One step and several must agree, on integers exactly.
    let square = Array::from_rows(&[[2, -1], [0, 1]]).expect("it is a matrix");
    let [few, many] = [3, 7].map(|servers| {
        let job = Job::builder().servers(servers).build().expect("the options are sound");
        job.evaluate(&expression, &vec![square.clone(); inputs]).inspect_err(|error| {
            assert!(matches!(error.kind(), ErrorKind::Input | ErrorKind::Options), "{error}")
        })
    });
    let (Ok(few), Ok(many)) = (few, many) else { return };
    if !few.array().dtype().is_float() {
        return assert_eq!(few.array(), many.array());
    }
    let [a, b] = [&few, &many].map(|it| it.array().to_vec::<f64>().expect("they are floats"));
    let slack = (few.error_bound() + many.error_bound()) * (1.0 + 1e-9);
    assert!(a.iter().zip(b).all(|(a, b)| (a - b).abs() <= slack));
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
