//! A table on its way to the servers: its manifest, and its symbols as the roles read them.

use std::num::Wrapping;

use crossalign_codec::Window;
use crossalign_error::Error;
use crossalign_field::{LaneWidth, Machine, MachineWord, Seed, random_bytes};
use crossalign_numeric::{Operand, Rectangle, WeightedSumEncoding};
use crossalign_pir::{Filter, PUBLISHER, Records};
use crossalign_protocol::drivers::{self, Watcher};
use crossalign_protocol::roles::SourceRole;
use crossalign_protocol::{Absence, InputReader, ProtocolError, Strides};
use crossalign_store::Hex;
use crossalign_transport::{Id, MAX_SERVERS, Transport};

use crate::fingerprint::Fingerprints;
use crate::manifest::{
    Codes, KEYS, LATEST, Manifest, NUMBERS, Numbers, RECORDS, Rights, SecretKeys, check_name,
};
use crate::parts::columns;
use crate::planner::Demand;
use crate::table_size::TableSize;
use crate::{Database, StoreOptions, Table};

/// Gives a symbol of the filter, whose cells lie end to end.
type Cells = Box<dyn Fn(usize) -> u64 + Sync>;

/// A table that is ready to be shared.
pub(crate) struct Publication<'a> {
    pub(crate) manifest: Manifest,
    records: &'a Records,
    cells: Option<Cells>,
    numbers: Option<Operand<'a>>,
}

impl StoreOptions {
    /// The database that these options would make of long records in a folder, which is the one to
    /// [audit](Database::audit).
    ///
    /// # Errors
    /// If the options are impossible.
    pub fn typical_database(&self) -> Result<Database, Error> {
        let (table, options) = (
            Table::from_records([vec![0; 128 * MAX_SERVERS]])?,
            Self { grid: None, ..self.clone() },
        );
        Ok(Database(Publication::new("typical", &table, &options, None)?.manifest))
    }
}

impl<'a> Publication<'a> {
    /// `cluster` is its number of servers, if there is one.
    pub(crate) fn new(
        name: &str,
        table: &'a Table<'a>,
        options: &StoreOptions,
        cluster: Option<usize>,
    ) -> Result<Self, Error> {
        check_name(name)?;
        let (width, records, matrix) =
            (options.width(), &table.records, table.numbers.as_ref().filter(|_| !options.no_sums));
        // Records are worth having even where sums are not possible, which gets a warning.
        let weighed = matrix.and_then(|matrix| {
            Some((
                WeightedSumEncoding::choose(matrix, &options.weight_bound, width).ok()?,
                matrix.shape(),
            ))
        });
        let mut filter = table.keys.as_ref().map(|keys| Filter::sized(keys.len(), width));

        let mut demands = vec![Demand {
            table: RECORDS,
            shape: [records.count(), Records::symbols_for(width, records.longest())],
            terms: 1,
        }];
        demands.extend(filter.map(|it| Demand {
            table: KEYS,
            shape: [it.cells(), it.symbols()],
            terms: 3,
        }));
        demands.extend(weighed.as_ref().map(|(_, shape)| Demand {
            table: NUMBERS,
            shape: [shape[0], shape[1]],
            terms: 1,
        }));
        let is_version_1 = width == LaneWidth::Wide
            && options.no_seeds
            && options.force_nothing()
            && filter.is_none();
        let (servers, cuts) = if is_version_1 {
            options.plan_version_1(&demands, cluster)
        } else {
            options.plan(&demands, cluster)
        }?;

        let (mut cells, mut keys) = (None, None);
        if let Some((filter, list)) = filter.as_mut().zip(table.keys.as_ref()) {
            cells = Some(in_width!(width, |W| {
                let all = filter.build::<W>(list)?;
                Box::new(move |place: usize| Into::<u64>::into(all[place])) as Cells
            }));
            let fingerprints =
                weighed.as_ref().map(|_| Fingerprints::of(&filter.salt, table.key_of_each_row()));
            keys = Some(SecretKeys {
                cut: cuts[1],
                salt: Hex(filter.salt),
                segment_bits: filter.segment_bits,
                segments: filter.segments,
                fingerprints,
            });
        }
        let numbers = weighed.as_ref().map(
            |&((WeightedSumEncoding { dtype, lanes, bits, exponent, .. }, _), shape)| {
                let (dtype, weight_bound) = (dtype.to_string(), options.weight_bound.to_string());
                Numbers { dtype, columns: shape[1], lanes, bits, exponent, weight_bound }
            },
        );
        let summed_rows = weighed.as_ref().map_or(records.count(), |(_, shape)| shape[0]);
        let manifest = Manifest {
            version: if is_version_1 { 1 } else { LATEST },
            name: name.into(),
            id: random_bytes()?,
            servers,
            colluding: options.colluding,
            private: options.private,
            byzantine: options.byzantine,
            symbols: cuts[cuts.len() - 1].parts,
            records: records.count(),
            record_len: records.longest(),
            keys_len: None,
            rows: table.rows.clone(),
            numbers,
            rights: Rights {
                readers: options.readers.clone(),
                budget: options.query_budget,
                ..Rights::default()
            },
            codes: (!is_version_1).then_some(Codes {
                lanes: width,
                seeds: !options.no_seeds,
                records: cuts[0],
                keys,
                summed_rows,
                servers: Vec::new(),
            }),
        };
        Ok(Self { manifest, records, cells, numbers: weighed.map(|((_, operand), _)| operand) })
    }

    /// Shares one table under fresh masks. Servers that fail are added to `absent`.
    pub(crate) fn share(
        &self,
        size: TableSize,
        transport: &dyn Transport,
        absent: &mut Vec<Absence>,
        watcher: &dyn Watcher,
    ) -> Result<(), ProtocolError> {
        let (input, seed) = (Parts(self, size), Seed::fresh()?);
        in_width!(size.setting.width, |W| {
            let protocol = size.upload::<W>(Id(self.manifest.id))?;
            drivers::share(
                &SourceRole::new(&protocol, PUBLISHER, &input, &seed),
                transport,
                &[],
                absent,
                watcher,
            )
        })
    }
}

/// The parts of one table. They are read from private copies, so they need no checksum.
struct Parts<'a>(&'a Publication<'a>, TableSize);

impl Parts<'_> {
    /// Fills a window of a part from the `symbol` of each row and column of the table.
    fn fill<W: MachineWord>(
        &self,
        part: usize,
        window: &Window,
        out: &mut [W],
        stride: usize,
        symbol: impl Fn(usize, usize) -> u64,
    ) {
        let size = self.1;
        let (cols, first) = (size.cut.grid.map_or(1, |[_, cols]| cols), part * size.part());
        for (row, out) in window.rows.clone().zip(out.chunks_mut(stride)) {
            let (mut column, mut within) =
                (first + window.cols.start / cols, window.cols.start % cols);
            for entry in &mut out[..window.cols.len()] {
                if row * cols + within < size.rows && column < size.columns {
                    *entry = W::truncating(symbol(row * cols + within, column));
                }
                (column, within) =
                    if within + 1 == cols { (column + 1, 0) } else { (column, within + 1) };
            }
        }
    }
}

impl<W: MachineWord> InputReader<Machine<W>> for Parts<'_> {
    fn read(&self, part: usize, window: &Window, out: &mut [W], strides: Strides) -> Wrapping<u64> {
        let Self(Publication { records, cells, numbers, .. }, size) = *self;
        match (size.table, cells, numbers) {
            (RECORDS, ..) => self.fill(part, window, out, strides.row, |row, column| {
                records.symbol(W::WIDTH, row, column)
            }),
            (KEYS, Some(cells), _) => self.fill(part, window, out, strides.row, |row, column| {
                cells(row * size.columns + column)
            }),
            (.., Some(numbers)) => {
                let area = Rectangle {
                    item: 0,
                    rows: window.rows.clone(),
                    cols: columns(size, part, window),
                };
                numbers.read(size.lane..size.lane + size.lanes, &area, out, strides);
            }
            _ => unreachable!("the manifest lists only the tables that there are"),
        }
        Wrapping(0)
    }
}
