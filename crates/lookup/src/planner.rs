//! Chooses the servers, and the cut of each table that moves the fewest bytes on them.

use crossalign_error::Error;
use crossalign_plan::PlanError;
use crossalign_transport::MAX_SERVERS;

use crate::manifest::{NUMBERS, RECORDS};
use crate::table_size::{Cut, Setting, TableSize};
use crate::{Form, PirError, StoreOptions};

/// A grid gets more servers, or a cluster's spare one, if it moves under a quarter of the bytes and saves so many.
const WORTH_SERVERS: u64 = 64 << 10;

/// A table that is still to be cut.
#[derive(Clone, Copy)]
pub(crate) struct Demand {
    pub(crate) table: usize,
    pub(crate) shape: [usize; 2],
    pub(crate) terms: usize,
}

/// A number of servers, and how many of them a query may need.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    pub(crate) servers: usize,
    threshold: usize,
}

impl StoreOptions {
    fn forced_form(&self) -> Option<Form> {
        self.form.or(self.grid.map(|_| Form::Grid))
    }

    /// The usual room, and the room that a large table may take.
    fn rooms(&self, cluster: Option<usize>) -> Result<[Room; 2], Error> {
        let Self { colluding, private, byzantine, .. } = *self;
        if let Some(flag) = [(private, "--private"), (self.parts.unwrap_or(1), "--parts")]
            .into_iter()
            .find_map(|(it, flag)| (it == 0).then_some(flag))
        {
            return Err(PlanError::Zero { flag }.into());
        } else if self.form == Some(Form::Paper) && self.grid.is_some() {
            return Err(PirError::GridOfPaper.into());
        }
        let for_grid = if self.forced_form() == Some(Form::Grid) { private } else { 0 };
        let spare = byzantine.saturating_mul(2).saturating_add(self.stragglers.unwrap_or(0));
        let needed = [colluding, private, for_grid, self.parts.unwrap_or(1)]
            .into_iter()
            .fold(spare, usize::saturating_add);
        let given = self.servers.or(cluster).unwrap_or(needed);
        if given.max(needed) > MAX_SERVERS {
            return Err(PlanError::TooManyServers { servers: given.max(needed) }.into());
        }
        let besides = match (spare > 0, needed - spare > colluding + private + 1) {
            (true, true) => ", with this form, these parts, stragglers and lying servers",
            (true, false) => ", with these stragglers and lying servers",
            (false, true) => ", with this form and these parts",
            (false, false) => "",
        };
        let outgrows_cluster = cluster.is_some_and(|servers| needed > servers);
        let more = given.checked_sub(needed).ok_or(PirError::TooFewServers {
            needed,
            given,
            colluding,
            private,
            spare: besides,
            outgrows_cluster,
        })?;
        let keeps_one_spare = cluster.is_some() && self.stragglers.is_none() && more > 0;
        let most = if self.servers.or(cluster).is_some() {
            given
        } else {
            MAX_SERVERS.min(given + private)
        };
        Ok([
            Room { servers: given, threshold: given - spare - usize::from(keeps_one_spare) },
            Room { servers: most, threshold: most - spare },
        ])
    }

    /// A sum has a weight for every row, so it is never on a grid.
    fn best(&self, room: Room, Demand { table, shape, terms }: Demand) -> TableSize {
        let Self { colluding, private, byzantine, .. } = *self;
        let setting = Setting {
            servers: room.servers,
            colluding,
            private,
            byzantine,
            width: self.width(),
            seeds: !self.no_seeds,
        };
        // Rows that are a power of two apart would compete for one set of the cache.
        let cols = (shape[0] - 1).isqrt() + 1;
        let cols = cols + usize::from(cols.is_multiple_of(32));
        let grid =
            self.grid.filter(|_| table == RECORDS).unwrap_or([shape[0].div_ceil(cols), cols]);
        let grids = match self.forced_form() {
            _ if table >= NUMBERS => vec![None],
            None => vec![None, Some(grid)],
            Some(form) => vec![Some(grid).filter(|_| form == Form::Grid)],
        };
        let parts = self.parts.map_or(1..=shape[1].min(room.threshold), |parts| parts..=parts);
        let cuts =
            grids.into_iter().flat_map(|grid| parts.clone().map(move |parts| Cut { parts, grid }));
        let sizes =
            cuts.map(|cut| TableSize { terms, ..TableSize::new(setting, table, shape, cut) });
        sizes
            .filter(|size| size.threshold() <= room.threshold)
            .min_by_key(|size| size.traffic())
            .expect("the room holds the least that was asked for")
    }

    /// The servers, and the cut of each table. `cluster` is its number of servers, if there is one.
    pub(crate) fn plan(
        &self,
        tables: &[Demand],
        cluster: Option<usize>,
    ) -> Result<(usize, Vec<Cut>), Error> {
        let records = tables[0].shape[0];
        // A grid with far more cells than records is a slip, and may not fit anywhere.
        let fits = |[rows, cols]: [usize; 2]| {
            rows.max(cols) <= records
                && (records..=records.saturating_mul(4)).contains(&rows.saturating_mul(cols))
        };
        if let Some(grid) = self.grid.filter(|&grid| !fits(grid)) {
            return Err(PirError::GridSize { grid, records }.into());
        }
        let [usual, larger] = self.rooms(cluster)?.map(|room| {
            let sizes = Vec::from_iter(tables.iter().map(|&table| self.best(room, table)));
            (
                room.servers,
                sizes
                    .iter()
                    .filter(|size| size.table < NUMBERS)
                    .map(|size| size.traffic())
                    .sum::<u64>(),
                sizes,
            )
        });
        let (servers, _, sizes) = if 4 * larger.1 < usual.1 && usual.1 - larger.1 > WORTH_SERVERS {
            larger
        } else {
            usual
        };
        Ok((servers, sizes.iter().map(|size| size.cut).collect()))
    }

    /// The same for version 1, where all tables have as many parts as the servers allow and a row can fill.
    pub(crate) fn plan_version_1(
        &self,
        tables: &[Demand],
        cluster: Option<usize>,
    ) -> Result<(usize, Vec<Cut>), Error> {
        let ([room, _], widest) =
            (self.rooms(cluster)?, tables.iter().map(|it| it.shape[1]).max().unwrap_or(1));
        let parts = widest.min(room.threshold - self.colluding - self.private);
        Ok((room.servers, vec![Cut { parts, grid: None }; tables.len()]))
    }
}
