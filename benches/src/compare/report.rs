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

    pub fn seconds(&self, phase: &str) -> f64 {
        self.figure(&format!("/seconds/{phase}"))
    }

    /// The elements uploaded, sent between servers, and downloaded.
    pub fn traffic(&self) -> [f64; 3] {
        let elements = |name| self.figure(&format!("/elements/{name}"));
        let upload = elements("upload/0") + elements("upload/1");
        [upload, elements("between_servers"), elements("download")]
    }
}
