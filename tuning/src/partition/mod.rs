//! Dividing linked LPs evenly among workers, so that little weight is between workers.
//!
//! Every node of a cluster works this out for itself, so nothing here may depend on chance, on time
//! or on the platform.

mod bisection;
mod cut;
mod graph;
mod matching;

use bisection::bisect;
use cut::Goal;
use graph::Graph;
use valleywarp_core::LpId;

/// Each rank holds the whole graph for a moment. Beyond these, it could take all of its memory.
const MOST_LPS: u32 = 1 << 25;
const MOST_LINKS: usize = 1 << 27;
/// An estimate of the heap that all levels of the graph take, for each LP and each link.
const BYTES_PER_ITEM: u64 = 128;
/// Weights are rounded up to whole numbers, which have about this sum.
const TOTAL_WEIGHT: f64 = (1 << 30) as f64;
/// A worker's LPs may differ from an even share by this fraction.
const IMBALANCE: f64 = 0.01;
/// What a link between nodes costs, where one between the workers of a node costs 1.
const COST_BETWEEN_NODES: u64 = 4;

/// The workers to divide among. Those of one node have consecutive numbers.
#[derive(Clone, Copy, Debug)]
pub struct Workers {
    /// How many nodes they are on.
    pub nodes: u32,
    /// How many each node has.
    pub per_node: u32,
}

impl Workers {
    /// Those of all nodes.
    pub fn count(self) -> u32 {
        self.nodes * self.per_node
    }

    /// A node is divided only when it is alone, so that the costly cuts are chosen first.
    fn halves(self) -> [Self; 2] {
        if self.nodes > 1 {
            [self.nodes / 2, self.nodes.div_ceil(2)].map(|nodes| Self { nodes, ..self })
        } else {
            [self.per_node / 2, self.per_node.div_ceil(2)].map(|per_node| Self { per_node, ..self })
        }
    }

    fn halvings(self) -> u32 {
        self.nodes.next_power_of_two().ilog2() + self.per_node.next_power_of_two().ilog2()
    }
}

/// The links of a model, as far as they can be cut.
#[derive(Debug)]
pub struct LinkList {
    lps: u32,
    links: Vec<([u32; 2], f64)>,
    most_links: usize,
    is_too_large: bool,
}

impl LinkList {
    /// For that many LPs, with no links yet.
    pub fn new(lps: u32) -> Self {
        Self { lps, links: Vec::new(), most_links: MOST_LINKS, is_too_large: lps > MOST_LPS }
    }

    /// Gives up on a graph that would take more of the heap.
    pub fn within(self, bytes: u64) -> Self {
        let links = (bytes / BYTES_PER_ITEM).saturating_sub(self.lps.into());
        Self { most_links: links.min(self.most_links as u64) as usize, ..self }
    }

    /// Both LPs exist, and the weight is finite and not negative.
    #[inline]
    pub fn add(&mut self, one: LpId, other: LpId, weight: f64) {
        if one != other && weight > 0.0 {
            self.is_too_large |= self.links.len() == self.most_links;
            if !self.is_too_large {
                self.links.push(([one.0, other.0], weight));
            }
        }
    }

    /// Each LP's worker, or `None` if blocks of consecutive LPs are about as good. They need no
    /// table.
    pub fn partition(self, workers: Workers) -> Option<Vec<u16>> {
        if self.is_too_large || self.links.is_empty() {
            return None;
        }
        let (lps, count) = (u64::from(self.lps), u64::from(workers.count()));
        let graph = self.into_graph();
        let of_blocks = cost(&graph, workers, |lp| (u64::from(lp) * count / lps) as u32);
        // A table has to save a tenth of the cut, and a hundredth of all weight.
        let to_beat = (of_blocks - of_blocks / 10).checked_sub(TOTAL_WEIGHT as u64 / 100)?;

        let mut table = vec![0; lps as usize];
        let (linked, their_graph) = graph.linked_part();
        let slack = IMBALANCE * (lps / count) as f64 / f64::from(workers.halvings());
        divide(&their_graph, &linked, 0, workers, slack, &mut table);
        if cost(&graph, workers, |lp| table[lp as usize].into()) >= to_beat {
            return None;
        }
        let mut sizes = vec![0; count as usize];
        linked.iter().for_each(|&lp| sizes[usize::from(table[lp as usize])] += 1);
        let unlinked = (0..graph.len()).filter(|&lp| graph.edges(lp).is_empty());
        for (lp, worker) in unlinked.zip(spread(lps as usize - linked.len(), &sizes)) {
            table[lp as usize] = worker;
        }
        Some(table)
    }

    fn into_graph(self) -> Graph {
        // Dividing by the heaviest first keeps the sum finite.
        let heaviest = self.links.iter().fold(0.0, |most, &(_, weight)| weight.max(most));
        let sum: f64 = self.links.iter().map(|(_, weight)| weight / heaviest).sum();
        let scale = TOTAL_WEIGHT / sum;
        let whole = |&(ends, weight): &(_, f64)| (ends, (weight / heaviest * scale) as u32 + 1);
        Graph::new(self.lps, self.links.iter().map(whole))
    }
}

/// The weight that is cut, with that between nodes counted several times.
fn cost(graph: &Graph, workers: Workers, worker_of: impl Fn(u32) -> u32) -> u64 {
    let mut cost = 0;
    for lp in 0..graph.len() {
        let own = worker_of(lp);
        let first = own - own % workers.per_node;
        for edge in graph.edges(lp).iter().filter(|edge| edge.to < lp) {
            let other = worker_of(edge.to);
            let is_near = (first..first + workers.per_node).contains(&other);
            let factor = if is_near { u64::from(other != own) } else { COST_BETWEEN_NODES };
            cost += factor * u64::from(edge.weight);
        }
    }
    cost
}

/// Gives `lps`, the vertices of `graph`, to the workers from `first` on. Each halving may take a
/// worker `slack` LPs further from its share.
fn divide(graph: &Graph, lps: &[u32], first: u32, workers: Workers, slack: f64, table: &mut [u16]) {
    let [left, right] = workers.halves();
    let goal = Goal {
        size: (lps.len() as u64 * u64::from(right.count()) / u64::from(workers.count())) as u32,
        slack: (slack * f64::from(left.count())) as u32,
    };
    let sides = bisect(graph, goal);
    for (side, first, half) in [(false, first, left), (true, first + left.count(), right)] {
        let vertices: Vec<_> = (0..graph.len()).filter(|&it| sides[it as usize] == side).collect();
        let lps: Vec<_> = vertices.iter().map(|&vertex| lps[vertex as usize]).collect();
        if half.count() == 1 {
            lps.iter().for_each(|&lp| table[lp as usize] = first as u16);
        } else {
            divide(&graph.among(&vertices), &lps, first, half, slack, table);
        }
    }
}

/// Workers for that many LPs, in even runs. Those with the smallest `sizes` take what is left over.
fn spread(lps: usize, sizes: &[u32]) -> impl Iterator<Item = u16> {
    let mut workers: Vec<_> = (0..sizes.len() as u16).collect();
    workers.sort_by_key(|&worker| sizes[usize::from(worker)]);
    let (each, left_over) = (lps / sizes.len(), lps % sizes.len());
    let run =
        move |(rank, worker)| std::iter::repeat_n(worker, each + usize::from(rank < left_over));
    workers.into_iter().enumerate().flat_map(run)
}

#[cfg(test)]
mod tests;
