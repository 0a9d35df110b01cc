//! Which servers can reach which, and the ways between them.

use std::collections::{BTreeSet, VecDeque};

/// The links between servers. Each works in both directions.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Topology {
    neighbours: Vec<BTreeSet<usize>>,
}

impl Topology {
    /// These links, each between two of `servers`.
    pub fn new(servers: usize, links: impl IntoIterator<Item = [usize; 2]>) -> Self {
        let mut neighbours = vec![BTreeSet::new(); servers];
        for [a, b] in links.into_iter().filter(|[a, b]| a != b) {
            neighbours[a].insert(b);
            neighbours[b].insert(a);
        }
        Self { neighbours }
    }

    /// Every link once, in ascending order.
    pub fn links(&self) -> impl Iterator<Item = [usize; 2]> {
        let ends = self.neighbours.iter().enumerate();
        ends.flat_map(|(a, others)| others.range(a..).map(move |&b| [a, b]))
    }

    /// Whether there is a link between the two.
    pub fn are_linked(&self, a: usize, b: usize) -> bool {
        self.neighbours.get(a).is_some_and(|others| others.contains(&b))
    }

    /// Two of the first `servers` that have no link, if there are any.
    pub fn missing_link(&self, servers: usize) -> Option<[usize; 2]> {
        let mut pairs = (0..servers).flat_map(|a| (a + 1..servers).map(move |b| [a, b]));
        pairs.find(|&[a, b]| !self.are_linked(a, b))
    }

    /// Those of the first `servers` that have no way to the largest connected set of them.
    pub fn cut_off(&self, servers: usize) -> Vec<usize> {
        let mut unplaced: Vec<usize> = (0..servers).collect();
        let mut largest = Vec::new();
        while let Some(&first) = unplaced.first() {
            let reached = self.explore(first, &[]);
            let (joined, rest): (Vec<_>, _) = unplaced.iter().partition(|&&s| reached[s].is_some());
            if joined.len() > largest.len() {
                largest = joined;
            }
            unplaced = rest;
        }
        (0..servers).filter(|server| largest.binary_search(server).is_err()).collect()
    }

    /// A shortest route, with both ends, that takes none of the `broken` steps.
    pub fn route(&self, from: usize, to: usize, broken: &[[usize; 2]]) -> Option<Vec<usize>> {
        let before = self.explore(from, broken);
        let (mut route, mut at) = (vec![to], to);
        while at != from {
            at = before[at]?;
            route.push(at);
        }
        route.reverse();
        Some(route)
    }

    /// For each server that can be reached from `start`, the one before it on the way.
    fn explore(&self, start: usize, broken: &[[usize; 2]]) -> Vec<Option<usize>> {
        let mut before = vec![None; self.neighbours.len()];
        before[start] = Some(start);
        let mut frontier = VecDeque::from([start]);
        while let Some(at) = frontier.pop_front() {
            for &next in &self.neighbours[at] {
                if before[next].is_none() && !broken.contains(&[at, next]) {
                    before[next] = Some(at);
                    frontier.push_back(next);
                }
            }
        }
        before
    }
}
