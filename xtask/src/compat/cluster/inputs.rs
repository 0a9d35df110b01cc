//! The matrices that the jobs multiply, and their true products.

use anyhow::{Result, ensure};

use super::site::Site;

/// Two square matrices, in the files `{name}-a.csv` and `{name}-b.csv`.
#[derive(Clone, Copy)]
pub struct Inputs {
    pub name: &'static str,
    side: usize,
    are_floats: bool,
    have_labels: bool,
}

pub const INTEGERS: Inputs =
    Inputs { name: "integers", side: 3, are_floats: false, have_labels: true };
pub const FLOATS: Inputs = Inputs { name: "floats", side: 4, are_floats: true, have_labels: true };
/// A panel holds at most 2¹⁵ entries, so each of these takes three or more.
pub const LARGE: Inputs =
    Inputs { name: "large", side: 260, are_floats: false, have_labels: false };

impl Inputs {
    /// The shape, type and bound, as `--source` takes them.
    pub fn declaration(self) -> String {
        format!("{0}x{0},{1},1000", self.side, if self.are_floats { "float64" } else { "int64" })
    }

    /// Those of their product, in a job of this version.
    pub fn lanes(self, format: u32) -> u64 {
        match (format, self.are_floats) {
            (1, false) => 1,
            (1, true) => 2,
            (_, false) => (2_000_000 * self.side as u64).ilog2() as u64 / 14 + 1,
            (_, true) => 8,
        }
    }

    fn matrix(self, salt: usize) -> Vec<Vec<f64>> {
        let divisor = if self.are_floats { 7.0 } else { 1.0 };
        let entry = |i, j| (((salt + 31 * i + 170 * j + i * j) % 997) as f64 - 498.0) / divisor;
        (0..self.side).map(|i| (0..self.side).map(|j| entry(i, j)).collect()).collect()
    }

    /// Also writes `{name}-turned.csv`, which is B with its rows in the opposite order.
    pub fn write(self, site: &Site) -> Result<()> {
        let header: String = (0..self.side).map(|j| format!(",item-{j}")).collect();
        let header = if self.have_labels { format!("id{header}\n") } else { String::new() };
        for (file, salt) in [("a", 5), ("b", 611), ("turned", 611)] {
            let line = |(i, row): (usize, &Vec<f64>)| {
                let label = self.have_labels.then(|| format!("item-{i}"));
                let cells: Vec<_> =
                    label.into_iter().chain(row.iter().map(f64::to_string)).collect();
                cells.join(",") + "\n"
            };
            let mut lines: Vec<String> = self.matrix(salt).iter().enumerate().map(line).collect();
            if file == "turned" {
                lines.reverse();
            }
            site.write(&format!("{}-{file}.csv", self.name), &(header.clone() + &lines.concat()))?;
        }
        Ok(())
    }

    /// Compares the numbers in a printed result, which may have labels, with the true product.
    pub fn expect_product(self, printed: &str) -> Result<()> {
        let found: Vec<f64> = printed.split([',', '\n']).filter_map(|it| it.parse().ok()).collect();
        let (a, b, side) = (self.matrix(5), self.matrix(611), self.side);
        ensure!(found.len() == side * side, "the product has {} entries", found.len());
        for (at, found) in found.into_iter().enumerate() {
            let expected: f64 = (0..side).map(|k| a[at / side][k] * b[k][at % side]).sum();
            // One lane alone would be further off than this.
            ensure!((found - expected).abs() < 1e-9, "entry {at} is {found}, and not {expected}");
        }
        Ok(())
    }
}
