//! Real files, signals and forks.
#![cfg(unix)]

mod files;
mod fork;
mod mapping;
