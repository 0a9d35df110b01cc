use crossalign_transport::Topology;

fn ring(servers: usize) -> Topology {
    Topology::new(servers, (0..servers).map(|s| [s, (s + 1) % servers]))
}

#[test]
fn a_route_is_shortest_and_goes_round_what_is_broken() {
    assert_eq!(ring(6).route(0, 2, &[]), Some(vec![0, 1, 2]));
    assert_eq!(ring(6).route(0, 2, &[[1, 2]]), Some(vec![0, 5, 4, 3, 2]));
    assert_eq!(ring(6).route(0, 2, &[[1, 2], [5, 4]]), None);
}

#[test]
fn the_smaller_parts_are_the_ones_cut_off() {
    assert_eq!(ring(6).cut_off(6), []);
    assert_eq!(Topology::new(6, [[0, 1], [2, 3], [3, 5]]).cut_off(6), [0, 1, 4]);
    assert_eq!(Topology::new(4, [[3, 0], [3, 1], [3, 2]]).cut_off(3), [], "a spare may relay");
}

#[test]
fn only_a_complete_graph_misses_no_link() {
    assert_eq!(ring(3).missing_link(3), None);
    assert_eq!(ring(4).missing_link(4), Some([0, 2]));
    assert_eq!(ring(3).links().collect::<Vec<_>>(), [[0, 1], [0, 2], [1, 2]]);
}
