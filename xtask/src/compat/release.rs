//! The releases, and what a program that was written against each must change.

pub struct Release {
    pub number: &'static str,
    pub commit: &'static str,
    /// The latest version of job files and databases that it reads.
    pub format: u32,
    pub upgrade_steps: &'static [UpgradeStep],
    /// Its Python tests that match the words of an error which has been reworded.
    pub reworded: &'static [&'static str],
}

/// A step of the changelog, as it applies to a release's Rust tests.
pub struct UpgradeStep {
    /// These must fail without it, and pass with it. No other test may fail.
    pub tests: &'static [&'static str],
    /// Text in the tests' source, and what takes its place.
    pub edits: &'static [(&'static str, &'static str)],
}

/// Oldest first.
pub const RELEASES: [Release; 2] = [
    Release {
        number: "0.1.0",
        commit: "dc7c12bd3cc6d3f79a19222375ec56c29e1e4d39",
        format: 1,
        upgrade_steps: &[ASK_FOR_WIDE_LANES, EXPECT_MORE_SCHEMES],
        reworded: &["tests/test_matmul.py::test_each_failure_has_its_exception[options0"],
    },
    Release {
        number: "0.1.1",
        commit: "f752a5ffebcb5d43a7fbc6627bf922c8112a4d45",
        format: 2,
        upgrade_steps: &[],
        reworded: &[],
    },
];

/// For programs that count lanes, elements or the cost of a lane. The releases have different
/// defaults, so only the later one's can be kept.
const ASK_FOR_WIDE_LANES: UpgradeStep = UpgradeStep {
    tests: &[
        "numbers::floats_are_within_their_bound",
        "numbers::integers_take_the_lanes_they_need",
        "options::the_default_is_three_servers_and_one_curious",
        "planner::planned_costs_equal_metered_costs",
        "retrieval::the_metered_rate_is_the_capacity",
    ],
    edits: &[
        ("Job::builder()", "Job::builder().lanes(crossalign::LaneWidth::Wide).no_seeds()"),
        (
            "change(&mut options);",
            "options.lanes = Some(crossalign::LaneWidth::Wide); change(&mut options);",
        ),
    ],
};

/// For programs that take `Scheme::ALL` or the list of plans to have only the first five schemes.
const EXPECT_MORE_SCHEMES: UpgradeStep = UpgradeStep {
    tests: &[
        "planner::planned_costs_equal_metered_costs",
        "planner::plans_cover_every_scheme_that_fits_and_start_with_the_least_work",
        "schemes::liars_are_corrected_and_named_up_to_the_bound",
    ],
    edits: &[
        ("in Scheme::ALL {", "in Scheme::ALL.iter().filter(|&&it| it != Scheme::InnerNa) {"),
        ("scheme != Scheme::Ps", "![Scheme::Ps, Scheme::InnerNa].contains(&scheme)"),
        (
            "plans[0].to_string()",
            "plans.iter().find(|it| it.scheme() != Scheme::InnerNa).unwrap().to_string()",
        ),
    ],
};
