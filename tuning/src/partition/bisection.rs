//! Multilevel bisection: shrink the graph, cut the small one, and refine the cut on the way back.

use super::cut::{Cut, Goal};
use super::graph::{Graph, NONE};
use super::matching::pairs;

/// A graph with no more vertices is cut as it is.
const FEW_VERTICES: u32 = 64;
/// How many regions are grown in it, of which the best is kept.
const SEEDS: u32 = 6;

/// For each vertex, whether it is on the right side of a light cut.
pub(super) fn bisect(graph: &Graph, goal: Goal) -> Vec<bool> {
    let total: u32 = graph.sizes().iter().sum();
    // Merged vertices cannot meet the goal exactly. The finer graphs make up for it.
    let largest = graph.sizes().iter().copied().max().unwrap_or(1);
    let loose = Goal { slack: goal.slack.max(largest - 1), ..goal };
    if graph.len() <= FEW_VERTICES {
        return grow(graph, loose);
    }
    let pairs = pairs(graph, total.div_ceil(FEW_VERTICES / 3));
    if pairs.len() > graph.len() as usize / 16 * 15 {
        return grow(graph, loose);
    }
    let coarse_sides = bisect(&graph.merged(pairs.iter().copied()), goal);
    let mut sides = vec![false; graph.len() as usize];
    for (pair, side) in pairs.into_iter().zip(coarse_sides) {
        pair.into_iter().filter(|&it| it != NONE).for_each(|it| sides[it as usize] = side);
    }
    Cut::new(graph, loose, sides).refined().into_sides()
}

fn grow(graph: &Graph, goal: Goal) -> Vec<bool> {
    let from_seed = |seed| {
        Cut::new(graph, goal, (0..graph.len()).map(|vertex| vertex == seed).collect()).refined()
    };
    let seeds = (0..graph.len()).step_by(graph.len().div_ceil(SEEDS).max(1) as usize);
    seeds.map(from_seed).min_by_key(Cut::cost).map(Cut::into_sides).unwrap_or_default()
}
