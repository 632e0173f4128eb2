use std::collections::BTreeMap;
use valleywarp_core::{Context, Init, Links, LpId, LpRng, Model, ModelError};
use valleywarp_kit::{Graph, Grid, HexTorus, Hypercube, Ring, Topology, TopologyError, Torus};

struct Linked<T>(T);

impl<T: Topology + Sync> Model for Linked<T> {
    type Time = u64;
    type State = ();
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        self.0.lp_count()
    }

    fn links(&self, links: &mut Links<'_>) {
        self.0.add_links(links);
    }

    fn init(&self, _: &mut Init<Self>) -> Result<(), ModelError> {
        Ok(())
    }

    fn handle(&self, _: &mut (), _: &(), _: &mut Context<Self>) -> Result<(), ModelError> {
        Ok(())
    }
}

/// Checks that neighbors are mutual, and returns the numbers of LPs and of links.
fn size(topology: impl Topology + Sync) -> (u32, u32) {
    let mut balance = BTreeMap::<_, i32>::new();
    for lp in (0..topology.lp_count()).map(LpId) {
        for other in topology.neighbors(lp).filter(|&other| other != lp) {
            *balance.entry((lp.min(other), lp.max(other))).or_default() +=
                if lp < other { 1 } else { -1 };
        }
    }
    assert!(balance.values().all(|&difference| difference == 0));
    let (model, mut links) = (Linked(topology), 0);
    Links::visit(&model, |_, _, _| links += 1).unwrap();
    (model.lp_count(), links)
}

fn neighbors(topology: &impl Topology, lp: u32) -> Vec<u32> {
    topology.neighbors(LpId(lp)).map(|other| other.0).collect()
}

#[test]
fn each_has_its_size_and_mutual_neighbors() {
    assert_eq!([1, 2, 9].map(|lps| size(Ring::new(lps).unwrap())), [(1, 0), (2, 2), (9, 9)]);
    assert_eq!([1, 5].map(|width| size(Grid::new(width, 3).unwrap())), [(3, 2), (15, 22)]);
    assert_eq!([1, 5].map(|width| size(Torus::new(width, 3).unwrap())), [(3, 3), (15, 30)]);
    assert_eq!(
        [1, 2, 4].map(|side| size(HexTorus::new(side).unwrap())),
        [(1, 0), (7, 21), (37, 111)]
    );
    assert_eq!(
        [0, 4].map(|dimension| size(Hypercube::new(dimension).unwrap())),
        [(1, 0), (16, 32)]
    );
}

#[test]
fn neighbors_come_in_the_documented_order() {
    assert_eq!(neighbors(&Ring::new(9).unwrap(), 0), [1, 8]);
    let torus = Torus::new(4, 3).unwrap();
    assert_eq!([5, 11].map(|lp| neighbors(torus.grid(), lp)), [vec![6, 4, 9, 1], vec![10, 7]]);
    assert_eq!(neighbors(&torus, 11), [8, 10, 3, 7]);
    assert_eq!((torus.grid().position(LpId(11)), torus.grid().at(3, 3)), ((3, 2), None));
    assert_eq!(neighbors(&Hypercube::new(3).unwrap(), 5), [4, 7, 1]);
    // Going round a cell, each neighbor borders on the next.
    let hexagons = HexTorus::new(5).unwrap();
    let around = neighbors(&hexagons, 0);
    assert!((0..6).all(|at| neighbors(&hexagons, around[at]).contains(&around[(at + 1) % 6])));
}

#[test]
fn a_graph_drops_repeats_and_loops() {
    let graph = Graph::new(5, [(3, 0), (0, 3), (1, 1), (0, 1), (3, 4), (0, 1)]).unwrap();
    let rows: Vec<_> = (0..5).map(|lp| neighbors(&graph, lp)).collect();
    assert_eq!(rows, [vec![1, 3], vec![0], vec![], vec![0, 4], vec![3]]);
    let rng = &mut LpRng::new(1, LpId(0));
    assert_eq!([2, 4].map(|lp| graph.random_neighbor(LpId(lp), rng)), [None, Some(LpId(3))]);
    assert_eq!((graph.edge_count(), size(graph)), (3, (5, 3)));
}

#[test]
fn sizes_that_cannot_be_are_refused() {
    let errors = [
        Ring::new(0).err(),
        Grid::new(0, 4).err(),
        Torus::new(1 << 16, 1 << 16).err(),
        HexTorus::new(0).err(),
        HexTorus::new(37_838).err(),
        Hypercube::new(32).err(),
        Graph::new(0, []).err(),
    ];
    assert_eq!(errors, [Some(TopologyError::Size); 7]);
    assert_eq!(Graph::new(3, [(0, 3)]), Err(TopologyError::UnknownVertex(3)));
}
