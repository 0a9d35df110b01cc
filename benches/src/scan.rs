//! One server's pass over a database, and the plain read of memory that it is measured against.

use std::hint::black_box;

use crossalign_codec::{LazyMatrix, Map, Window};
use crossalign_field::{LaneWidth, MatMut, MatRef, Narrow, Shape};
use crossalign_pir::{Parameters, Records};

use crate::random;

/// The bytes of records in the database.
pub const BYTES: usize = 256 << 20;
/// A million small records, and a thousand large ones.
pub const RECORD_COUNTS: [usize; 2] = [1 << 20, 1 << 10];
/// The most queries that are asked together.
pub const QUERIES: usize = 16;

/// A server's shares of a database and of some queries. Shares are uniform, whatever they hide.
pub struct Shares {
    map: Map,
    /// The table, and then each selector.
    operands: Vec<(Shape, Vec<u16>)>,
    symbols: usize,
}

impl Shares {
    /// For so many records, which lie on a grid if they are short, as the planner would have it.
    pub fn new(records: usize) -> Self {
        let (symbols, cols) =
            (Records::symbols_for(LaneWidth::Narrow, BYTES / records), records.isqrt() + 1);
        let rows = records.div_ceil(cols);
        let on_grid = symbols < records;
        let shapes = match on_grid {
            true => vec![
                Shape::new(rows, symbols * cols),
                Shape::new(QUERIES, rows),
                Shape::new(QUERIES, cols),
            ],
            false => vec![Shape::new(records, symbols), Shape::new(QUERIES, records)],
        };
        let operands = shapes
            .into_iter()
            .map(|shape| (shape, random(&Narrow::new(0), shape.area())))
            .collect();
        Self {
            map: Parameters { symbols: 1, colluding: 1, private: 1, on_grid }.scan(),
            operands,
            symbols,
        }
    }

    /// Answers so many queries.
    pub fn scan(&self, queries: usize) {
        let operands =
            Vec::from_iter(self.operands.iter().enumerate().map(|(index, (shape, words))| {
                LazyMatrix::Stored(MatRef::new(
                    words,
                    if index == 0 { shape.rows } else { queries },
                    shape.cols,
                ))
            }));
        let (mut answers, window) =
            (vec![0; queries * self.symbols], Window::whole(Shape::new(queries, self.symbols)));
        self.map.accumulate(
            &Narrow::new(0),
            &operands,
            &window,
            MatMut::new(&mut answers, queries, self.symbols),
        );
        black_box(answers);
    }

    /// Reads as many bytes as the records have.
    pub fn read(&self) {
        black_box(fold(black_box(&self.operands[0].1[..BYTES / 2])));
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f+avx512bw", "x86_64+avx2"))]
fn fold(words: &[u16]) -> u16 {
    words.iter().fold(0, |all, word| all ^ word)
}
