//! Any undirected graph.

use super::{Topology, TopologyError, checked_count};
use alloc::vec;
use alloc::vec::Vec;
use valleywarp_core::LpId;

/// An undirected graph in compressed rows, with an LP for each vertex. The neighbors are in rising order.
#[derive(Clone, Debug, PartialEq, Eq)]
#[doc(alias("CSR", "network"))]
pub struct Graph {
    /// Where each vertex's row starts, and then where the last ends.
    starts: Vec<usize>,
    neighbors: Vec<LpId>,
}

impl Graph {
    /// A graph of that many vertices. An edge counts once, however often and in whichever direction it is
    /// given, and one from a vertex to itself not at all. It goes through the edges twice.
    ///
    /// # Errors
    /// There would be no vertex or too many, or an edge ends at one that does not exist.
    pub fn new(
        vertices: u32,
        edges: impl IntoIterator<Item = (u32, u32), IntoIter: Clone>,
    ) -> Result<Self, TopologyError> {
        let edges = edges.into_iter();
        let mut starts = vec![0; checked_count(Some(vertices))? as usize + 1];
        for (one, other) in edges.clone() {
            if one.max(other) >= vertices {
                return Err(TopologyError::UnknownVertex(one.max(other)));
            }
            starts[one as usize] += 1;
            starts[other as usize] += 1;
        }
        // Each row is filled from its end, which so becomes its start.
        let mut total = 0;
        for start in &mut starts {
            total += *start;
            *start = total;
        }
        let mut neighbors = vec![LpId(0); total];
        for (from, to) in edges.flat_map(|(one, other)| [(one, other), (other, one)]) {
            starts[from as usize] -= 1;
            neighbors[starts[from as usize]] = LpId(to);
        }
        Ok(Self { starts, neighbors }.without_repeats_and_loops())
    }

    fn without_repeats_and_loops(mut self) -> Self {
        let (vertices, mut kept) = (self.starts.len() - 1, 0);
        for vertex in 0..vertices {
            let row = core::mem::replace(&mut self.starts[vertex], kept)..self.starts[vertex + 1];
            self.neighbors[row.clone()].sort_unstable();
            let mut last = None;
            for at in row {
                let neighbor = self.neighbors[at];
                if last.replace(neighbor) != Some(neighbor) && neighbor.index() != vertex {
                    self.neighbors[kept] = neighbor;
                    kept += 1;
                }
            }
        }
        self.starts[vertices] = kept;
        self.neighbors.truncate(kept);
        self.neighbors.shrink_to_fit();
        self
    }

    /// How many edges it has.
    pub fn edge_count(&self) -> u64 {
        self.neighbors.len() as u64 / 2
    }

    /// An LP's neighbors.
    ///
    /// # Panics
    /// If there is no such LP.
    #[inline]
    pub fn neighbor_slice(&self, lp: LpId) -> &[LpId] {
        &self.neighbors[self.starts[lp.index()]..self.starts[lp.index() + 1]]
    }
}

impl Topology for Graph {
    #[inline]
    fn lp_count(&self) -> u32 {
        (self.starts.len() - 1) as u32
    }

    #[inline]
    fn degree(&self, lp: LpId) -> u32 {
        self.neighbor_slice(lp).len() as u32
    }

    #[inline]
    fn neighbor(&self, lp: LpId, index: u32) -> LpId {
        self.neighbor_slice(lp)[index as usize]
    }

    #[inline]
    fn neighbors(&self, lp: LpId) -> impl ExactSizeIterator<Item = LpId> + Clone {
        self.neighbor_slice(lp).iter().copied()
    }
}
