//! Tables whose cells keep the types that their file gave them.
//!
//! A [`Cell`] prints as the same table's CSV file has it, and [`ids`] turns such text into labels.
//! So an id has one spelling, whatever file it came from.
//!
//! ```
//! use crossalign_tables::{Cell, Column};
//!
//! let column = Column::new("id", vec![Cell::Float(17.0), Cell::Float(18.0)]);
//! assert_eq!(column.ids(&[1, 0]), Ok(vec!["18".into(), "17".into()]));
//! ```

mod cell;
mod column;
pub mod ids;
mod time;

pub use cell::{Cell, Decimal, Formatted};
pub use column::{Column, IdFault, Table};
pub use time::Frequency;
