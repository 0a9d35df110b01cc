//! The roles, run in one process against faulty servers.

mod faults;
mod freshness;
mod job;
mod lanes;
mod liars;
mod pacing;
mod parties;
mod refusals;
mod seeds;
mod spy;
