//! Cutting a graph into parts of equal weight with few edges between them: regions are grown breadth
//! first, and then vertices go over to the part of most of their neighbours.

use valleywarp_arena::PoolId;

const UNASSIGNED: PoolId = PoolId(u16::MAX);
/// How much heavier than the mean a part may be.
const TOLERANCE: f32 = 1.02;
const REFINING_PASSES: usize = 4;

/// In compressed rows. An edge that stands several times counts that often.
pub(super) struct Graph<'g> {
    pub(super) weights: &'g [f32],
    /// Where each vertex's neighbours end.
    pub(super) ends: &'g [u32],
    pub(super) neighbours: &'g [u32],
}

impl Graph<'_> {
    fn neighbours_of(&self, vertex: usize) -> impl Iterator<Item = usize> + Clone {
        let start = vertex.checked_sub(1).map_or(0, |before| self.ends[before]);
        self.neighbours[start as usize..self.ends[vertex] as usize].iter().map(|&to| to as usize)
    }

    fn mean_weight(&self, parts: usize) -> f32 {
        (self.weights.iter().map(|&weight| f64::from(weight)).sum::<f64>() / parts as f64) as f32
    }

    /// Each region starts at the border of the one before. `queue` is as long as `part_of`.
    pub(super) fn grow(&self, parts: usize, part_of: &mut [PoolId], queue: &mut [u32]) {
        part_of.fill(UNASSIGNED);
        let mean = f64::from(self.mean_weight(parts));
        let (mut part, mut weight, mut unvisited) = (0, 0.0, 0);
        // A vertex gets its part when it is queued, so the queue holds it once.
        let (mut head, mut tail) = (0, 0);
        while tail < part_of.len() {
            let next = queue[head..tail].first().map(|&vertex| vertex as usize);
            head += usize::from(next.is_some());
            while next.is_none() && part_of[unvisited] != UNASSIGNED {
                unvisited += 1;
            }
            let seed = next.is_none().then_some(unvisited);
            for vertex in next.into_iter().flat_map(|next| self.neighbours_of(next)).chain(seed) {
                if part_of[vertex] != UNASSIGNED {
                    continue;
                }
                let own = f64::from(self.weights[vertex]);
                if weight + own / 2.0 > mean * (part + 1) as f64 && part + 1 < parts {
                    part += 1;
                    head = tail;
                }
                weight += own;
                part_of[vertex] = PoolId(part as u16);
                queue[tail] = vertex as u32;
                tail += 1;
            }
        }
    }

    /// `loads` and `edges` have one place for each part.
    pub(super) fn refine(&self, part_of: &mut [PoolId], loads: &mut [f32], edges: &mut [u32]) {
        loads.fill(0.0);
        edges.fill(0);
        part_of.iter().zip(self.weights).for_each(|(part, weight)| loads[part.index()] += weight);
        let most = TOLERANCE * self.mean_weight(loads.len());
        for pass in 0..REFINING_PASSES {
            // Until late, a part that is too heavy gives up only vertices at its border.
            let is_late = pass >= REFINING_PASSES / 2;
            for (vertex, &weight) in self.weights.iter().enumerate() {
                let own = part_of[vertex].index();
                let is_heavy = loads[own] > most;
                let parts = self.neighbours_of(vertex).map(|to| part_of[to].index());
                parts.clone().for_each(|part| edges[part] += 1);
                let lightest = (is_heavy && is_late).then(|| lightest(loads));
                let room = if is_heavy { loads[own] - weight / 2.0 } else { most };
                let best = (parts.clone().chain(lightest))
                    .filter(|&part| part != own && loads[part] + weight <= room)
                    .max_by_key(|&part| edges[part])
                    .filter(|&part| is_heavy || edges[part] >= edges[own]);
                parts.for_each(|part| edges[part] = 0);
                if let Some(part) = best {
                    loads[own] -= weight;
                    loads[part] += weight;
                    part_of[vertex] = PoolId(part as u16);
                }
            }
        }
    }
}

fn lightest(loads: &[f32]) -> usize {
    (0..loads.len()).min_by(|&one, &other| loads[one].total_cmp(&loads[other])).unwrap_or(0)
}
