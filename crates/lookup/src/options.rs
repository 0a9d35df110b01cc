//! How a database is stored, and who may read it.

use crossalign_error::named;
use crossalign_field::LaneWidth;
use crossalign_numeric::Bound;

/// How a query names its record.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Form {
    /// With a weight for every record, as in the paper. It has the shortest answers.
    Paper,
    /// With a row and a column of a grid. It has short queries, and takes T more servers.
    Grid,
}

named!(Form, "a form of queries", Paper => "paper", Grid => "grid");

/// A change to who may read a database. Start from the default, which changes nothing, and set fields.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReaderOptions {
    /// Who may ask from now on.
    pub readers: Option<Vec<String>>,
    /// How many queries each may have in all, with those so far. `Some(None)` lifts the limit.
    pub query_budget: Option<Option<u64>>,
}

/// How a database is stored. Start from the default and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StoreOptions {
    /// The number of servers (S). The default is all of a cluster's, or else the fewest that will do,
    /// which for a large table are those that a grid needs.
    pub servers: Option<usize>,
    /// How many servers together learn nothing of the records (X). The default is 1; 0 replicates them.
    pub colluding: usize,
    /// How many servers together learn nothing of a query (T). The default is 1.
    pub private: usize,
    /// How many servers may be dead or slow. The default is 0, or 1 on a cluster with room.
    pub stragglers: Option<usize>,
    /// How many wrong answers to correct. Each takes two more servers. The default is 0.
    pub byzantine: usize,
    /// On a cluster, who may ask. The default is every member that is not a server.
    pub readers: Option<Vec<String>>,
    /// On a cluster, how many records and sums each reader may have. The default is no limit.
    pub query_budget: Option<u64>,
    /// The largest magnitude of a weight in a sum. The default is 2²⁰.
    pub weight_bound: Bound,
    /// Leaves a table's numbers out, so that its rows can be fetched and not summed.
    pub no_sums: bool,
    /// The form of lookups. The default is the one that moves fewer bytes.
    pub form: Option<Form>,
    /// The rows and columns of the records' grid. The default is a square.
    pub grid: Option<[usize; 2]>,
    /// The parts that each record is cut into (L). The default is the number that moves the fewest bytes.
    pub parts: Option<usize>,
    /// The width of the lanes. The default is narrow.
    pub lanes: Option<LaneWidth>,
    /// Sends every query and all noise in full.
    pub no_seeds: bool,
}

impl Default for StoreOptions {
    fn default() -> Self {
        Self {
            servers: None,
            colluding: 1,
            private: 1,
            stragglers: None,
            byzantine: 0,
            readers: None,
            query_budget: None,
            weight_bound: (1 << 20).into(),
            no_sums: false,
            form: None,
            grid: None,
            parts: None,
            lanes: None,
            no_seeds: false,
        }
    }
}

impl StoreOptions {
    pub(crate) fn width(&self) -> LaneWidth {
        self.lanes.unwrap_or(LaneWidth::Narrow)
    }

    /// Whether they leave the shape of queries open.
    pub(crate) fn force_nothing(&self) -> bool {
        self.form.is_none() && self.grid.is_none() && self.parts.is_none()
    }
}
