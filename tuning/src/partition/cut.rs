//! A cut of a graph in two, and its improvement after Fiduccia and Mattheyses.

use super::graph::Graph;
use std::collections::BinaryHeap;

const MOST_PASSES: usize = 6;
/// A pass ends after some moves that gain nothing: more on a long boundary, within these bounds.
const LEAST_PATIENCE: usize = 16;
const MOST_PATIENCE: usize = 1024;

/// How large the right side should be.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub(super) size: u32,
    pub(super) slack: u32,
}

/// Less is better, and balance comes first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Cost {
    beyond_slack: u32,
    weight: i32,
}

/// A vertex that may change sides. Of equal gains the newest goes first, so that moves follow each
/// other along the boundary.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    gain: i32,
    moves_before: u32,
    vertex: u32,
}

pub(super) struct Cut<'g> {
    graph: &'g Graph,
    goal: Goal,
    is_right: Vec<bool>,
    /// The weight of each vertex's edges to the left and to the right.
    pulls: Vec<[i32; 2]>,
    right_size: u32,
    weight: i32,
}

impl<'g> Cut<'g> {
    pub(super) fn new(graph: &'g Graph, goal: Goal, is_right: Vec<bool>) -> Self {
        let (mut right_size, mut weight) = (0, 0);
        let pulls_of = |vertex: u32| {
            let (mut all, mut right) = (0, 0);
            for edge in graph.edges(vertex) {
                all += edge.weight as i32;
                right += edge.weight as i32 * i32::from(is_right[edge.to as usize]);
            }
            if is_right[vertex as usize] {
                right_size += graph.size(vertex);
                weight += all - right;
            }
            [all - right, right]
        };
        let pulls = (0..graph.len()).map(pulls_of).collect();
        Self { graph, goal, is_right, pulls, right_size, weight }
    }

    pub(super) fn cost(&self) -> Cost {
        let beyond_slack = self.right_size.abs_diff(self.goal.size).saturating_sub(self.goal.slack);
        Cost { beyond_slack, weight: self.weight }
    }

    /// For each vertex, whether it is on the right.
    pub(super) fn into_sides(self) -> Vec<bool> {
        self.is_right
    }

    /// A side that is too small grows along its boundary, so one vertex will do as a start.
    pub(super) fn refined(mut self) -> Self {
        for _ in 0..MOST_PASSES {
            let before = self.cost();
            self.pass();
            // Where most edges are cut anyway, further passes would take long and gain little.
            if before.beyond_slack == 0 && before.weight - self.weight <= self.weight / 256 {
                break;
            }
        }
        self
    }

    /// Moves each vertex at most once, also at a loss, and goes back to the best cut that it saw.
    fn pass(&mut self) {
        let graph = self.graph;
        let mut queues = [BinaryHeap::new(), BinaryHeap::new()];
        for vertex in 0..graph.len() {
            let side = self.side(vertex);
            if self.pulls[vertex as usize][1 - side] > 0 {
                queues[side].push(Candidate { gain: self.gain(vertex), moves_before: 0, vertex });
            }
        }
        let boundary = queues[0].len() + queues[1].len();
        let patience = (boundary / 4).clamp(LEAST_PATIENCE, MOST_PATIENCE);
        let mut has_moved = vec![false; graph.len() as usize];
        let mut anywhere = [0..graph.len(), 0..graph.len()];
        let (mut moves, mut best) = (Vec::new(), (self.cost(), 0));
        while moves.len() < best.1 + patience {
            let is_stale =
                |it: &Candidate| has_moved[it.vertex as usize] || it.gain != self.gain(it.vertex);
            for queue in &mut queues {
                while queue.peek().is_some_and(is_stale) {
                    queue.pop();
                }
            }
            let next = if self.cost().beyond_slack == 0 {
                queues[usize::from(queues[1].peek() > queues[0].peek())].pop().map(|it| it.vertex)
            } else {
                // Where the graph is not connected, the larger side may have no boundary.
                let larger = usize::from(self.right_size > self.goal.size);
                let may_move = |&it: &u32| self.side(it) == larger && !has_moved[it as usize];
                queues[larger].pop().map(|it| it.vertex).or_else(|| anywhere[larger].find(may_move))
            };
            let Some(vertex) = next else { break };
            self.flip(vertex);
            has_moved[vertex as usize] = true;
            moves.push(vertex);
            best = best.min((self.cost(), moves.len()));
            for edge in graph.edges(vertex).iter().filter(|edge| !has_moved[edge.to as usize]) {
                let (gain, moves_before) = (self.gain(edge.to), moves.len() as u32);
                queues[self.side(edge.to)].push(Candidate { gain, moves_before, vertex: edge.to });
            }
        }
        moves[best.1..].iter().for_each(|&vertex| self.flip(vertex));
    }

    #[inline]
    fn side(&self, vertex: u32) -> usize {
        self.is_right[vertex as usize].into()
    }

    /// By how much the cut gets lighter if the vertex changes sides.
    #[inline]
    fn gain(&self, vertex: u32) -> i32 {
        let (pulls, side) = (self.pulls[vertex as usize], self.side(vertex));
        pulls[1 - side] - pulls[side]
    }

    fn flip(&mut self, vertex: u32) {
        let (from, size) = (self.side(vertex), self.graph.size(vertex));
        self.weight -= self.gain(vertex);
        self.is_right[vertex as usize] = from == 0;
        self.right_size = if from == 0 { self.right_size + size } else { self.right_size - size };
        for edge in self.graph.edges(vertex) {
            let pulls = &mut self.pulls[edge.to as usize];
            pulls[from] -= edge.weight as i32;
            pulls[1 - from] += edge.weight as i32;
        }
    }
}
