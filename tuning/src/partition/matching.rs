//! Pairing vertices, so that merging the pairs hides heavy edges from the cut.

use super::graph::{Edge, Graph, NONE};

/// Every vertex once: with a partner, or with [`NONE`]. No pair is larger than `largest`.
pub(super) fn pairs(graph: &Graph, largest: u32) -> Vec<[u32; 2]> {
    let fits = |one, other| graph.size(one) + graph.size(other) <= largest;
    let mut is_taken = vec![false; graph.len() as usize];
    let mut pairs = Vec::with_capacity(graph.len() as usize / 2);
    for vertex in 0..graph.len() {
        if std::mem::replace(&mut is_taken[vertex as usize], true) {
            continue;
        }
        let is_free = |edge: &&Edge| !is_taken[edge.to as usize] && fits(vertex, edge.to);
        let partner = closest(graph, graph.edges(vertex).iter().filter(is_free));
        if let Some(partner) = partner {
            is_taken[partner as usize] = true;
        }
        pairs.push([vertex, partner.unwrap_or(NONE)]);
    }
    if pairs.len() > graph.len() as usize / 4 * 3 {
        pair_singles(graph, &mut pairs, fits);
    }
    pairs
}

/// The neighbour with the most weight for its size, which keeps the sizes alike.
#[inline]
fn closest<'g>(graph: &Graph, edges: impl Iterator<Item = &'g Edge>) -> Option<u32> {
    let times_size = |edge: &Edge, of: &Edge| u64::from(edge.weight) * u64::from(graph.size(of.to));
    edges
        .reduce(
            |best, next| if times_size(next, best) > times_size(best, next) { next } else { best },
        )
        .map(|edge| edge.to)
}

/// Around a hub, most vertices find no free neighbour, and the graph would hardly shrink. This
/// pairs those that have the same closest neighbour, or none at all.
fn pair_singles(graph: &Graph, pairs: &mut Vec<[u32; 2]>, fits: impl Fn(u32, u32) -> bool) {
    let mut waiting_at = vec![NONE; graph.len() as usize + 1];
    for index in 0..pairs.len() {
        let [single, NONE] = pairs[index] else { continue };
        let hub = closest(graph, graph.edges(single).iter()).unwrap_or(graph.len());
        let waiting = std::mem::replace(&mut waiting_at[hub as usize], index as u32);
        if waiting != NONE && fits(pairs[waiting as usize][0], single) {
            pairs[waiting as usize][1] = single;
            pairs[index][0] = NONE;
            waiting_at[hub as usize] = NONE;
        }
    }
    pairs.retain(|&[first, _]| first != NONE);
}
