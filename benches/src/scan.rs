//! One server's pass over a database, and the plain read of memory that it is measured against.

use std::hint::black_box;

use crossalign_codec::{LazyMatrix, Window};
use crossalign_field::{MatMut, MatRef, Shape, Wide};
use crossalign_pir::{Records, scan};

use crate::random;

/// The bytes of records in the database.
pub const BYTES: usize = 256 << 20;
/// A million small records, and a thousand large ones.
pub const RECORD_COUNTS: [usize; 2] = [1 << 20, 1 << 10];
/// The most queries that are asked together.
pub const QUERIES: usize = 16;

/// A server's shares of a database and of some queries. Shares are uniform, whatever they hide.
pub struct Shares {
    shape: Shape,
    table: Vec<u64>,
    queries: Vec<u64>,
}

impl Shares {
    /// For so many records.
    pub fn new(records: usize) -> Self {
        let shape = Shape::new(records, Records::symbols_for(BYTES / records));
        Self {
            shape,
            table: random(&Wide::new(0), shape.area()),
            queries: random(&Wide::new(0), QUERIES * records),
        }
    }

    /// Answers so many queries.
    pub fn scan(&self, queries: usize) {
        let Shape { rows, cols } = self.shape;
        let operands = [
            MatRef::new(&self.table, rows, cols),
            MatRef::new(&self.queries[..queries * rows], queries, rows),
        ];
        let mut answers = vec![0; queries * cols];
        scan().accumulate(
            &Wide::new(0),
            &operands.map(LazyMatrix::Stored),
            &Window::whole(Shape::new(queries, cols)),
            MatMut::new(&mut answers, queries, cols),
        );
        black_box(answers);
    }

    /// Reads as many bytes as the records have.
    pub fn read(&self) {
        black_box(fold(black_box(&self.table[..BYTES / 8])));
    }
}

#[multiversion::multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn fold(words: &[u64]) -> u64 {
    words.iter().fold(0, |all, word| all ^ word)
}
