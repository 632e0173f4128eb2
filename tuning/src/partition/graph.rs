//! An undirected graph, with each vertex's edges side by side.

/// Stands for no vertex.
pub(super) const NONE: u32 = u32::MAX;

/// One direction of an edge.
#[derive(Clone, Copy, Default)]
pub(super) struct Edge {
    pub(super) to: u32,
    pub(super) weight: u32,
}

/// The weights of all edges together fit an `i32`, and no edge is a loop.
pub(super) struct Graph {
    /// Where each vertex's edges start, and where the last one's end.
    starts: Vec<u32>,
    edges: Vec<Edge>,
    /// How many LPs each vertex stands for.
    sizes: Vec<u32>,
}

impl Graph {
    /// With vertices of size 1. Each edge is given once, with its two ends and its weight.
    pub(super) fn new(vertices: u32, edges: impl Iterator<Item = ([u32; 2], u32)> + Clone) -> Self {
        let mut starts = vec![0; vertices as usize + 1];
        edges.clone().flat_map(|(ends, _)| ends).for_each(|end| starts[end as usize] += 1);
        let mut count = 0;
        for start in &mut starts {
            count += *start;
            *start = count;
        }
        let mut sorted = vec![Edge::default(); count as usize];
        for ([one, other], weight) in edges {
            for (from, to) in [(one, other), (other, one)] {
                starts[from as usize] -= 1;
                sorted[starts[from as usize] as usize] = Edge { to, weight };
            }
        }
        Self { starts, edges: sorted, sizes: vec![1; vertices as usize] }
    }

    pub(super) fn len(&self) -> u32 {
        self.sizes.len() as u32
    }

    pub(super) fn sizes(&self) -> &[u32] {
        &self.sizes
    }

    #[inline]
    pub(super) fn size(&self, vertex: u32) -> u32 {
        self.sizes[vertex as usize]
    }

    #[inline]
    pub(super) fn edges(&self, vertex: u32) -> &[Edge] {
        let vertex = vertex as usize;
        &self.edges[self.starts[vertex] as usize..self.starts[vertex + 1] as usize]
    }

    /// The vertices that have edges, breadth first, and their graph in that order. Neighbours are
    /// then close in memory, and pairing the vertices in turn gives compact regions.
    pub(super) fn linked_part(&self) -> (Vec<u32>, Self) {
        let mut numbers = vec![NONE; self.sizes.len()];
        let (mut order, mut starts) = (Vec::new(), vec![0]);
        let mut edges = Vec::with_capacity(self.edges.len());
        for root in 0..self.len() {
            if numbers[root as usize] == NONE && !self.edges(root).is_empty() {
                numbers[root as usize] = order.len() as u32;
                order.push(root);
            }
            // A whole front is fetched before it is looked at, so that its cache misses overlap.
            while let front @ [_, ..] = &order[starts.len() - 1..] {
                let first = edges.len();
                for row in front.iter().map(|&vertex| self.edges(vertex)).collect::<Vec<_>>() {
                    edges.extend_from_slice(row);
                    starts.push(edges.len() as u32);
                }
                for edge in &mut edges[first..] {
                    let number = &mut numbers[edge.to as usize];
                    if *number == NONE {
                        *number = order.len() as u32;
                        order.push(edge.to);
                    }
                    edge.to = *number;
                }
            }
        }
        let sizes = order.iter().map(|&vertex| self.size(vertex)).collect();
        let with_repeats = Self { starts, edges, sizes };
        (order, with_repeats.merged((0..with_repeats.len()).map(|vertex| [vertex, NONE])))
    }

    /// The graph of these vertices alone, numbered in this order.
    pub(super) fn among(&self, vertices: &[u32]) -> Self {
        self.merged(vertices.iter().map(|&vertex| [vertex, NONE]))
    }

    /// The graph with one vertex for each group, whose second member may be [`NONE`]. Edges between
    /// the same groups become one, and vertices in no group are left out.
    pub(super) fn merged(&self, groups: impl ExactSizeIterator<Item = [u32; 2]> + Clone) -> Self {
        let members = |group: [u32; 2]| group.into_iter().filter(|&member| member != NONE);
        let mut group_of = vec![NONE; self.sizes.len()];
        for (index, group) in (0..).zip(groups.clone()) {
            members(group).for_each(|member| group_of[member as usize] = index);
        }
        let mut starts = Vec::with_capacity(groups.len() + 1);
        let mut sizes = Vec::with_capacity(groups.len());
        let mut edges = Vec::<Edge>::with_capacity(self.edges.len());
        // Where the latest edge to each group ends in `edges`.
        let mut latest = vec![0; groups.len()];
        for (index, group) in (0..).zip(groups) {
            let (start, mut size) = (edges.len() as u32, 0);
            for member in members(group) {
                size += self.size(member);
                for &Edge { to, weight } in self.edges(member) {
                    let to = group_of[to as usize];
                    if to == index || to == NONE {
                        continue;
                    }
                    let latest = &mut latest[to as usize];
                    if *latest > start {
                        edges[*latest as usize - 1].weight += weight;
                    } else {
                        edges.push(Edge { to, weight });
                        *latest = edges.len() as u32;
                    }
                }
            }
            starts.push(start);
            sizes.push(size);
        }
        starts.push(edges.len() as u32);
        Self { starts, edges, sizes }
    }
}
