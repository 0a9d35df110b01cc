//! Exact secrecy checks, and the conformance suite for schemes.

pub mod conformance;
