//! The figures in a job's report.

use serde_json::Value;

pub struct Report(pub Value);

impl Report {
    fn figure(&self, pointer: &str) -> f64 {
        self.0.pointer(pointer).and_then(Value::as_f64).unwrap_or(f64::NAN)
    }

    pub fn threshold(&self) -> f64 {
        self.figure("/threshold")
    }

    pub fn lanes(&self) -> f64 {
        self.figure("/lanes")
    }

    pub fn seconds(&self, phase: &str) -> f64 {
        self.figure(&format!("/seconds/{phase}"))
    }

    pub fn upload(&self, source: usize) -> f64 {
        self.figure(&format!("/bytes/upload/{source}"))
    }

    /// The bytes uploaded, sent between servers, and downloaded.
    pub fn traffic(&self) -> [f64; 3] {
        let bytes = |name| self.figure(&format!("/bytes/{name}"));
        [
            (0..self.0["bytes"]["upload"].as_array().map_or(1, Vec::len))
                .map(|source| self.upload(source))
                .sum(),
            bytes("between_servers"),
            bytes("download"),
        ]
    }
}
