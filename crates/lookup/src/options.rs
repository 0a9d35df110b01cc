//! How a database is stored, and the manifest that follows from it.

use crossalign_field::random_bytes;
use crossalign_numeric::{Operand, WeightedSumEncoding};
use crossalign_pir::Records;

use crate::manifest::{Manifest, Numbers, Rights, VERSION, check_name};
use crate::{Database, PirError, Table};
use crossalign_error::Error;
use crossalign_numeric::Bound;
use crossalign_plan::PlanError;
use crossalign_transport::MAX_SERVERS;

/// How a database is stored. Start from the default and set fields.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct StoreOptions {
    /// The number of servers (S). The default is the fewest that will do, or all of a cluster's.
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
        }
    }
}

/// A table that is ready to be shared.
pub(crate) struct Publication<'a> {
    pub(crate) manifest: Manifest,
    pub(crate) table: &'a Table<'a>,
    pub(crate) numbers: Option<Operand<'a>>,
}

impl StoreOptions {
    /// The database that these options would make of long records in a folder, which is the one to
    /// [audit](Database::audit).
    ///
    /// # Errors
    /// If the options are impossible.
    pub fn typical_database(&self) -> Result<Database, Error> {
        let table = Table::from_records([[0; 8 * MAX_SERVERS]])?;
        Ok(Database(self.publication("typical", &table, None)?.manifest))
    }

    /// The servers, and how many symbols each round of answers can carry on them.
    fn fit(&self, cluster: Option<usize>) -> Result<(usize, usize), Error> {
        let Self { colluding, private, byzantine, .. } = *self;
        if private == 0 {
            return Err(PlanError::Zero { flag: "--private" }.into());
        }
        let parts = [colluding, private, byzantine, byzantine, self.stragglers.unwrap_or(0), 1];
        let needed = parts.into_iter().fold(0, usize::saturating_add);
        let given = self.servers.or(cluster).unwrap_or(needed);
        if given.max(needed) > MAX_SERVERS {
            return Err(PlanError::TooManyServers { servers: given.max(needed) }.into());
        }
        let spare = if needed > colluding + private + 1 {
            ", with these stragglers and lying servers"
        } else {
            ""
        };
        let room = given.checked_sub(needed).ok_or(PirError::TooFewServers {
            needed,
            given,
            colluding,
            private,
            spare,
            outgrows_cluster: cluster.is_some_and(|servers| needed > servers),
        })?;
        let keeps_one_spare = cluster.is_some() && self.stragglers.is_none() && room > 0;
        Ok((given, 1 + room - usize::from(keeps_one_spare)))
    }

    /// `cluster` is its number of servers, if there is one.
    pub(crate) fn publication<'a>(
        &self,
        name: &str,
        table: &'a Table<'a>,
        cluster: Option<usize>,
    ) -> Result<Publication<'a>, Error> {
        check_name(name)?;
        let (servers, symbols) = self.fit(cluster)?;
        let weighed = table
            .numbers
            .as_ref()
            .map(|matrix| WeightedSumEncoding::choose(matrix, &self.weight_bound));
        // Records are worth having even where sums are not possible, which gets a warning.
        let (encoding, operand) = weighed.and_then(Result::ok).unzip();
        let numbers = encoding.zip(table.numbers.as_ref()).map(
            |(WeightedSumEncoding { dtype, lanes, bits, exponent }, matrix)| {
                let (dtype, weight_bound) = (dtype.to_string(), self.weight_bound.to_string());
                Numbers { dtype, columns: matrix.shape()[1], lanes, bits, exponent, weight_bound }
            },
        );
        // More parts than a record has symbols would only make the queries longer.
        let widest = Records::symbols_for(table.records.longest())
            .max(numbers.as_ref().map_or(0, |it| it.columns));
        let manifest = Manifest {
            version: VERSION,
            name: name.into(),
            id: random_bytes()?,
            servers,
            colluding: self.colluding,
            private: self.private,
            byzantine: self.byzantine,
            symbols: symbols.min(widest),
            records: table.records.count(),
            record_len: table.records.longest(),
            keys_len: table.keys.as_ref().map(Records::longest),
            rows: table.rows.clone(),
            numbers,
            rights: Rights {
                readers: self.readers.clone(),
                budget: self.query_budget,
                ..Rights::default()
            },
        };
        Ok(Publication { manifest, table, numbers: operand })
    }
}
