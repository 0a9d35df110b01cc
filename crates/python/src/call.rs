//! What every call has in common: it runs without the GIL, can be stopped, and ends in an outcome or
//! in one of the package's exceptions.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crossalign::{Delivery, Error, ErrorKind, Estimate, Lacking, OptionStyle, Plan};
use pyo3::import_exception;
use pyo3::prelude::*;
use serde_json::{Value, json};

import_exception!(crossalign._errors, OptionsError);
import_exception!(crossalign._errors, InputError);
import_exception!(crossalign._errors, UnavailableError);
import_exception!(crossalign._errors, CorruptError);
import_exception!(crossalign._errors, MachineError);

/// Set by the thread that saw Ctrl-C.
#[pyclass(frozen)]
#[derive(Default)]
pub struct Stop(Arc<AtomicBool>);

#[pymethods]
impl Stop {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    fn set(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Stop {
    pub fn watcher(&self) -> impl Fn() -> bool + Send + Sync + use<> {
        let flag = Arc::clone(&self.0);
        move || flag.load(Ordering::Relaxed)
    }
}

/// The text, with options as Python's callers type them.
pub fn in_keywords(text: impl ToString) -> String {
    let of_frames = "drop it or make it the index";
    OptionStyle::Keyword
        .rewrite(&text.to_string().replace(crossalign::front::ids::REMEDY, of_frames))
}

pub fn raise(error: impl Into<Error>) -> PyErr {
    let error = error.into();
    let message = error.message(OptionStyle::Keyword);
    match error.kind() {
        ErrorKind::Options => OptionsError::new_err(message),
        ErrorKind::Input => InputError::new_err((message, error.input())),
        ErrorKind::Unavailable => UnavailableError::new_err(message),
        ErrorKind::Corrupt => CorruptError::new_err(message),
        _ => MachineError::new_err(message),
    }
}

/// Runs `work` on threads of its own: rayon's global ones would be missing after a `fork`.
pub fn detached<T: Send>(
    py: Python,
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> PyResult<T> {
    py.detach(|| rayon::ThreadPoolBuilder::new().build()?.install(work)).map_err(raise)
}

/// What a call gives back.
#[derive(IntoPyObject)]
pub struct Outcome {
    values: Option<Py<PyAny>>,
    /// JSON.
    details: String,
    warnings: Vec<String>,
    /// Of the rows and of the columns.
    labels: [Option<Vec<String>>; 2],
}

impl Outcome {
    pub fn new(details: Value) -> Self {
        Self {
            values: None,
            details: details.to_string(),
            warnings: Vec::new(),
            labels: [None, None],
        }
    }

    /// The servers that were reached, and a warning that each other one `lacks` something.
    pub fn of_delivery(delivery: &Delivery, lacks: &str) -> Self {
        Self::new(json!(delivery.servers)).missing(&delivery.lacking, lacks)
    }

    pub fn with(self, values: Py<PyAny>) -> Self {
        Self { values: Some(values), ..self }
    }

    pub fn labelled(self, labels: [Option<Vec<String>>; 2]) -> Self {
        Self { labels, ..self }
    }

    pub fn warning(mut self, warnings: impl IntoIterator<Item = impl ToString>) -> Self {
        self.warnings.extend(warnings.into_iter().map(in_keywords));
        self
    }

    pub fn missing(self, servers: &[Lacking], what: &str) -> Self {
        self.warning(servers.iter().map(|it| format!("server {} {what} ({})", it.server, it.cause)))
    }
}

/// A row of `crossalign plan --json`, and who could learn what.
pub fn described(plan: &Plan, estimate: Option<&Estimate>) -> PyResult<Value> {
    // A cost may be past 64 bits, where `json!` would panic.
    let text = serde_json::to_string(plan).and_then(|text| serde_json::from_str(&text));
    let mut row: Value = text.map_err(|error| MachineError::new_err(error.to_string()))?;
    row["secrecy"] = plan.secrecy().into();
    let mut estimate = estimate.cloned();
    estimate.iter_mut().flat_map(|it| &mut it.advice).for_each(|it| *it = in_keywords(&it));
    row["estimate"] = json!(estimate);
    Ok(row)
}
