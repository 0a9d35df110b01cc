//! How a job's elements are written.

use crossalign_field::LaneWidth;
use serde::{Deserialize, Serialize};

/// The choices that change a job's bytes, and not its code. What version 1 had is left out of its text.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Encoding {
    /// The width of the lanes.
    #[serde(rename = "lanes", default = "wide", skip_serializing_if = "is_wide")]
    pub width: LaneWidth,
    /// Whether a block that is uniform to its recipient travels as a seed.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub seeds: bool,
}

impl Encoding {
    /// The only one that the first release knows.
    pub const VERSION_1: Self = Self { width: LaneWidth::Wide, seeds: false };
}

fn wide() -> LaneWidth {
    LaneWidth::Wide
}

fn is_wide(width: &LaneWidth) -> bool {
    *width == LaneWidth::Wide
}
