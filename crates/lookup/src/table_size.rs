//! One table of a database: how it is cut and asked, and what that costs.

use std::sync::Arc;

use crossalign_field::{Lane, LaneWidth, Machine, MachineWord, Shape};
use crossalign_noise::{NoiseAligner, NullSpaceNoise};
use crossalign_pir::{Parameters, Pir};
use crossalign_protocol::{Builder, Code, Dealing, Protocol, ProtocolError};
use crossalign_transport::{Id, SeedBytes};
use serde::{Deserialize, Serialize};

/// The elements of queries and answers that a server holds for one pass, unless one query has more.
const PASS: usize = 1 << 25;
/// Queries on a grid are small, so their work limits a pass.
const GRID_PASS: usize = 1024;
/// The entries in a pad that is dealt ahead of time, and the fewest and most slots in one.
const PAD_ENTRIES: usize = 1 << 18;
const PAD_SLOTS: [usize; 2] = [2, 256];

/// What all tables of a database have in common.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Setting {
    pub(crate) servers: usize,
    pub(crate) colluding: usize,
    pub(crate) private: usize,
    pub(crate) byzantine: usize,
    pub(crate) width: LaneWidth,
    /// Whether queries and noise travel as seeds where they can. A table never does, since each scan
    /// would have to draw it again.
    pub(crate) seeds: bool,
}

/// What is chosen for each table.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Cut {
    /// The parts that a row is cut into (L).
    pub(crate) parts: usize,
    /// The rows and columns of the grid that the table's rows are laid out on.
    pub(crate) grid: Option<[usize; 2]>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct TableSize {
    pub(crate) setting: Setting,
    pub(crate) cut: Cut,
    pub(crate) table: usize,
    /// The first of its lanes, and how many they are.
    pub(crate) lane: usize,
    pub(crate) lanes: usize,
    pub(crate) rows: usize,
    pub(crate) columns: usize,
    /// The rows that one query on a grid adds up.
    pub(crate) terms: usize,
    /// Whether readers may see it whole, so that it needs no noise. Only the list of keys of version 1 is.
    pub(crate) is_open: bool,
}

impl TableSize {
    /// A table in the first lane, of which a query picks one row.
    pub(crate) fn new(
        setting: Setting,
        table: usize,
        [rows, columns]: [usize; 2],
        cut: Cut,
    ) -> Self {
        Self { setting, cut, table, lane: 0, lanes: 1, rows, columns, terms: 1, is_open: false }
    }

    /// The symbols in one part of a row, and in one server's answer to one query.
    pub(crate) fn part(self) -> usize {
        self.columns.div_ceil(self.cut.parts)
    }

    fn parameters(self) -> Parameters {
        let Setting { colluding, private, .. } = self.setting;
        Parameters { symbols: self.cut.parts, colluding, private, on_grid: self.cut.grid.is_some() }
    }

    pub(crate) fn threshold(self) -> usize {
        self.parameters().threshold()
    }

    /// Whether the servers are enough, and every size can be computed with.
    pub(crate) fn is_sound(self) -> bool {
        let cells = self.cut.grid.map_or(Some(self.rows), |[rows, cols]| rows.checked_mul(cols));
        self.cut.parts > 0
            && self.setting.byzantine.saturating_mul(2).saturating_add(self.threshold())
                <= self.setting.servers
            && cells.is_some_and(|cells| {
                cells >= self.rows
                    && cells.saturating_mul(self.part() * self.cut.parts * self.lanes) < 1 << 52
            })
    }

    /// Each part of the table, and then of so many `queries`. A row of a grid has the first symbol of each
    /// of its records, then the second of each, and so on.
    pub(crate) fn shapes(self, queries: usize) -> Vec<Shape> {
        match self.cut.grid {
            None => vec![Shape::new(self.rows, self.part()), Shape::new(queries, self.rows)],
            Some([rows, cols]) => {
                vec![
                    Shape::new(rows, self.part() * cols),
                    Shape::new(queries, self.terms * rows),
                    Shape::new(queries, self.terms * cols),
                ]
            }
        }
    }

    /// The bytes that a position takes in all lanes.
    fn position_bytes(self) -> u64 {
        (self.lanes * in_width!(self.setting.width, |W| size_of::<W>())) as u64
    }

    /// The bytes of one server's shares.
    pub(crate) fn bytes(self) -> u64 {
        self.position_bytes() * (self.cut.parts * self.shapes(1)[0].area()) as u64
    }

    fn query_len(self) -> usize {
        self.cut.parts * self.shapes(1)[1..].iter().map(|shape| shape.area()).sum::<usize>()
    }

    /// The bytes of one query, to a server that gets no seed.
    pub(crate) fn query_bytes(self) -> u64 {
        self.position_bytes() * self.query_len() as u64
    }

    /// The bytes of one answer, and of one dealer's noise for it.
    pub(crate) fn answer_bytes(self) -> u64 {
        self.position_bytes() * self.part() as u64
    }

    /// The servers that get a dealer's noise in full. With seeds, the dealer is one of them.
    fn noise_in_full(self) -> u64 {
        let Setting { servers, seeds, .. } = self.setting;
        (servers - if seeds { self.threshold() - self.cut.parts } else { 0 }) as u64
    }

    /// The bytes on all links for one query, if every server answers.
    pub(crate) fn traffic(self) -> u64 {
        let Setting { servers, private, seeds, colluding, .. } = self.setting;
        let seeded = if seeds { private } else { 0 };
        let upload = (servers - seeded) as u64 * self.query_bytes()
            + (seeded * self.parameters().selectors() * SeedBytes::LEN) as u64;
        let noise =
            if self.is_open { 0 } else { (colluding as u64 + 1) * (self.noise_in_full() - 1) };
        upload + (servers as u64 + noise) * self.answer_bytes()
    }

    pub(crate) fn queries_in_pass(self) -> usize {
        let most = if self.cut.grid.is_some() { GRID_PASS } else { usize::MAX };
        (PASS / (self.lanes * (self.query_len() + self.part()))).clamp(1, most)
    }

    /// The slots in a pad that is dealt ahead of time.
    #[cfg_attr(not(feature = "grpc"), expect(dead_code))]
    pub(crate) fn usual_slots(self) -> usize {
        (PAD_ENTRIES / (self.part() * self.lanes)).clamp(PAD_SLOTS[0], PAD_SLOTS[1])
    }

    /// The most bytes that a server keeps of a pad of so many `slots`.
    #[cfg_attr(not(feature = "grpc"), expect(dead_code))]
    pub(crate) fn pad_bytes(self, slots: usize) -> u64 {
        let dealers = self.setting.colluding as u64 + 1;
        let in_full = if self.noise_in_full() == 1 { 1 } else { dealers };
        in_full * slots as u64 * self.answer_bytes() + (dealers - in_full) * SeedBytes::LEN as u64
    }

    /// With one dealer more than may collude, a client and X servers still lack a part of the noise.
    pub(crate) fn dealers(self) -> Dealing {
        Dealing::Servers(self.setting.colluding + 1)
    }

    /// The protocol for so many `queries`.
    pub(crate) fn protocol<W: MachineWord>(
        self,
        queries: usize,
        job: Id,
        dealers: Dealing,
    ) -> Result<Arc<Protocol<Machine<W>>>, ProtocolError> {
        let (parameters, lanes) = (
            self.parameters(),
            Vec::from_iter((self.lane..self.lane + self.lanes).map(Machine::<W>::new)),
        );
        let code = |lane: &Machine<W>| {
            let codec = lane.enter(|| Pir::new(parameters, self.setting.servers))?;
            Ok::<_, ProtocolError>(Code::new(codec, |codec| NullSpaceNoise.alignment(codec)))
        };
        let builder = Builder::for_lanes(
            lanes.iter().map(code).collect::<Result<_, _>>()?,
            parameters.scan(),
        );
        let builder = builder.byzantine(self.setting.byzantine).seeds(self.setting.seeds);
        builder.address(job, self.table).dealers(dealers).build(
            &lanes,
            self.cut.parts,
            &self.shapes(queries),
        )
    }

    /// The protocol by which the table of the edition `id` reaches the servers.
    pub(crate) fn upload<W: MachineWord>(
        self,
        id: Id,
    ) -> Result<Arc<Protocol<Machine<W>>>, ProtocolError> {
        Self { setting: Setting { seeds: false, ..self.setting }, ..self }.protocol(
            1,
            id,
            Dealing::Nobody,
        )
    }
}
