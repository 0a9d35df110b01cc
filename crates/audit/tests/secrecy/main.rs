//! Who learns what: counted through the real roles, and decided by the audit.

mod between_servers;
mod broken;
mod census;
mod codes;
mod distributions;
mod openings;
mod retrieval;
mod sampling;
mod transcript;
