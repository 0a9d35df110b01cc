//! What a job did, as measured.

use std::time::{Duration, Instant};

use crossalign_field::{Backend, LaneWidth};
use crossalign_protocol::ProtocolError;
use crossalign_protocol::drivers::{Collected, Computed};
use crossalign_transport::{Meter, Volume};
use serde::Serialize;

/// The record of one run, in the layout of `--report`. Servers count from 1.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// The version of this layout.
    pub version: u32,
    /// The scheme's name.
    pub scheme: &'static str,
    /// The number of servers.
    pub servers: usize,
    /// The number of servers whose work the result takes.
    pub threshold: usize,
    /// The servers whose answers were decoded.
    pub responders: Vec<usize>,
    /// The servers whose answers were wrong.
    pub corrupt: Vec<usize>,
    /// The number of fields that the job ran in.
    pub lanes: usize,
    /// The bits in the prime of each.
    pub lane_bits: u32,
    /// The polynomials that the servers evaluated one after another; 1 for a product.
    pub steps: usize,
    /// The run of a repeated job, counted from 0. The traffic is then that run's own.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub run: Option<u64>,
    /// No entry is further than this from the exact result.
    pub error_bound: f64,
    /// The kernel in use on this machine.
    pub kernel: &'static str,
    /// The traffic, as the paper counts it.
    pub elements: Elements,
    /// The traffic, as it really travelled.
    pub bytes: Bytes,
    /// The time.
    pub seconds: Seconds,
}

/// Field elements delivered, summed over lanes. A seed counts as the elements that it stands for.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Elements {
    /// From each source: its shares, and its noise where sources deal.
    pub upload: Vec<u64>,
    /// From one server to another.
    pub between_servers: u64,
    /// To the master.
    pub download: u64,
}

/// The bytes of shares, noise, seeds and answers that were delivered, without their framing.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Bytes {
    /// From each source.
    pub upload: Vec<u64>,
    /// From one server to another.
    pub between_servers: u64,
    /// To the master.
    pub download: u64,
}

/// Wall time, summed over lanes.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Seconds {
    /// Making and sending shares.
    pub encode: f64,
    /// Dealing.
    pub noise: f64,
    /// The dealing and answering of the server that took longest.
    pub slowest_server: f64,
    /// Checking and decoding answers.
    pub decode: f64,
    /// The whole job, without reading or writing files.
    pub total: f64,
}

/// The figures of a run so far.
pub struct ReportBuilder {
    /// Counts the traffic.
    pub meter: Meter,
    start: Instant,
    lanes: usize,
    width: LaneWidth,
    /// Who answered.
    pub collected: Collected,
    /// The run of a repeated job.
    pub run: Option<u64>,
    encoding: Duration,
    dealing: Duration,
}

impl ReportBuilder {
    /// For a run in so many lanes that began at `start`.
    pub fn new(start: Instant, lanes: usize, width: LaneWidth) -> Self {
        let (meter, collected, encoding, dealing) = Default::default();
        Self { meter, start, lanes, width, collected, run: None, encoding, dealing }
    }

    /// Adds the figures of one protocol.
    ///
    /// # Errors
    /// As [`Collected::add`].
    pub fn add(&mut self, lane: Computed) -> Result<(), ProtocolError> {
        self.encoding += lane.encoding;
        self.dealing += lane.dealing;
        self.collected.add(lane.collected)
    }

    /// The report. `by_input` turns a count for each of the protocol's sources into the caller's.
    pub fn finish(
        self,
        scheme: &'static str,
        servers: usize,
        threshold: usize,
        error_bound: f64,
        by_input: impl Fn(&[u64]) -> Vec<u64>,
    ) -> Report {
        let reading = self.meter.read();
        let upload =
            |count: fn(&Volume) -> u64| by_input(&Vec::from_iter(reading.upload.iter().map(count)));
        let from_one = |servers: Vec<usize>| servers.into_iter().map(|s| s + 1).collect();
        Report {
            version: 1,
            scheme,
            servers,
            threshold,
            responders: from_one(self.collected.responders),
            corrupt: from_one(self.collected.corrupt),
            lanes: self.lanes,
            lane_bits: self.width.bits(),
            steps: 1,
            run: self.run,
            error_bound,
            kernel: Backend::selected().unwrap_or_else(|_| Backend::best()).name(),
            elements: Elements {
                upload: upload(|it| it.elements),
                between_servers: reading.between_servers.elements,
                download: reading.download.elements,
            },
            bytes: Bytes {
                upload: upload(|it| it.bytes),
                between_servers: reading.between_servers.bytes,
                download: reading.download.bytes,
            },
            seconds: Seconds {
                encode: self.encoding.as_secs_f64(),
                noise: (self.dealing + reading.dealing).as_secs_f64(),
                slowest_server: reading.slowest_server.as_secs_f64(),
                decode: self.collected.decoding.as_secs_f64(),
                total: self.start.elapsed().as_secs_f64(),
            },
        }
    }
}
