//! The audit checks every coalition while it can, and says so when it draws a sample.

use crossalign_audit::{Audit, audit};
use crossalign_codec::Map;
use crossalign_field::{Ark, Shape};
use crossalign_ncsa::{NCsa, Parameters};
use crossalign_protocol::Builder;
use crossalign_testkit::fields::F101;

use crate::codes::Twin;

fn code(servers: usize, colluding: usize) -> Twin<F101> {
    let parameters = Parameters { degree: 1, operands: 1, groups: 1, group_size: 1, colluding };
    Twin::of(NCsa::new(parameters, servers).unwrap())
}

fn audited(code: Twin<F101>) -> Audit {
    audit(
        &Builder::new(code, Map::entrywise(1))
            .build(&[Ark::default()], 1, &[Shape::new(1, 1)])
            .unwrap(),
    )
    .unwrap()
}

#[test]
fn few_coalitions_are_all_checked() {
    for (servers, colluding, coalitions) in [(3, 1, 3), (5, 4, 5), (9, 2, 36), (12, 5, 792)] {
        let found = audited(code(servers, colluding));
        assert_eq!((found.servers, found.sampled, found.coalitions), (true, false, coalitions));
    }
}

/// 100 servers have 161,700 coalitions of three. A draw that repeated a server would fail the code.
#[test]
fn too_many_coalitions_are_sampled() {
    let found = audited(code(100, 3));
    assert_eq!((found.servers, found.sampled, found.coalitions), (true, true, 100_000));
}

/// The sample is the audit's own, and misses a given server with a chance of 0.97^100,000.
#[test]
fn a_sample_catches_one_server_without_masks() {
    for server in [0, 99] {
        let mut broken = code(100, 3);
        broken.encodings[0][0].row_mut(server)[1..].fill(F101::from(0));
        let found = audited(broken);
        assert!(found.sampled && !found.servers && !found.master_with_servers, "{found:?}");
    }
}
