//! The built-in schemes against the suite and their known answers.
//!
//! They are one program, so that the roles are compiled once for each of the suite's fields.

mod definitions;
mod ep;
mod gcsa;
mod inner;
mod ncsa;
mod pir;
mod ps;
mod strassen;
