//! Symmetric X-secure T-private retrieval and computation.
//!
//! Source 0 is the publisher and source 1 the client. A record is cut into L parts, one for each
//! group: the publisher's input for a group has one row for each record, and the client's one row
//! of weights for each query. The coefficient of 1/(f − α) in the answers is their product.
//!
//! On a grid, a record is at a row and a column. Source 1 is then the client's selector of the row and
//! source 2 that of the column, which makes a query short and takes T more servers.

mod filter;
mod records;

use crossalign_codec::{
    CodeError, Codec, Layout, Map, Points, PoleCode, Poles, ReedSolomon, Responders, Term,
};
use crossalign_field::{Field, Matrix};

pub use filter::{Filter, Probe};
pub use records::Records;

/// The source whose shares stay on the servers.
pub const PUBLISHER: usize = 0;
/// The source who asks, and is the master too.
pub const CLIENT: usize = 1;
/// The client again, as the source of a grid's column selectors.
pub const COLUMNS: usize = 2;

/// The parameters of the code.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parameters {
    /// The symbols of a record that one symbol from each responder gives (L).
    pub symbols: usize,
    /// How many servers together learn nothing of the records (X).
    pub colluding: usize,
    /// How many servers together learn nothing of a query (T).
    pub private: usize,
    /// Whether a query is a row and a column of a grid, and not a weight for every record.
    pub on_grid: bool,
}

impl Parameters {
    /// L + X + T, or L + X + 2T on a grid; `usize::MAX` if that overflows.
    pub fn threshold(&self) -> usize {
        self.symbols
            .saturating_add(self.colluding)
            .saturating_add(self.private.saturating_mul(self.selectors()))
    }

    /// The client's sources.
    pub fn selectors(&self) -> usize {
        1 + usize::from(self.on_grid)
    }

    /// What servers compute. All queries are answered in one pass over the records.
    pub fn scan(&self) -> Map {
        if self.on_grid {
            Map::grid([CLIENT, PUBLISHER, COLUMNS])
        } else {
            Map::of(vec![Term::chain([CLIENT, PUBLISHER])])
        }
    }
}

/// The retrieval codec.
#[derive(Debug, Clone)]
pub struct Pir<F> {
    parameters: Parameters,
    code: PoleCode<F>,
}

impl<F: Field> Pir<F> {
    /// The code for `servers` servers at the standard points.
    ///
    /// # Errors
    /// If a parameter is zero, the servers are too few, or the field is too small.
    pub fn new(parameters: Parameters, servers: usize) -> Result<Self, CodeError> {
        let points = Points::for_code(servers, parameters.symbols, parameters.threshold())?;
        Self::with_points(parameters, points)
    }

    /// The code at chosen points, with L poles.
    ///
    /// # Errors
    /// If a parameter is zero, or the points are not as many as the code needs.
    pub fn with_points(parameters: Parameters, points: Points<F>) -> Result<Self, CodeError> {
        let poles = Poles {
            groups: parameters.symbols,
            per_group: 1,
            order: 1,
            degree: 1 + parameters.selectors(),
        };
        Ok(Self { parameters, code: PoleCode::new(poles, points, parameters.threshold())? })
    }
}

impl<F: Field> Codec<F> for Pir<F> {
    fn layout(&self) -> Layout {
        Layout::uncut(self.parameters.symbols, 1, 1 + self.parameters.selectors())
    }

    fn colluding(&self) -> usize {
        self.parameters.colluding
    }

    fn hides_from(&self, source: usize) -> usize {
        if source == PUBLISHER { self.parameters.colluding } else { self.parameters.private }
    }

    fn answers(&self) -> &ReedSolomon<F> {
        self.code.answers()
    }

    /// W + (f − α)·Σ αⁱZ for the records and a column selector, and w/(f − α) + Σ αⁱZ′ for the other query.
    fn encoding(&self, source: usize, group: usize) -> Matrix<F> {
        match source {
            PUBLISHER | COLUMNS => self.code.cleared_encoding(group, &[0], self.hides_from(source)),
            _ => self.code.encoding(group, &[0], self.hides_from(source)),
        }
    }

    fn decoding(&self, responders: &Responders) -> Matrix<F> {
        self.code.decoding(responders, &[0])
    }
}
