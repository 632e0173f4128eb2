use super::*;
use crate::placement::{Directory, Placement};
use core::mem::MaybeUninit;
use core::sync::atomic::{AtomicUsize, Ordering};
use std::vec::Vec;

const NODES: u32 = 5;
const WORKERS: u32 = 3;

fn on_node(me: u32, lp_count: u32, place: Place<'_>) -> NodePlacement<'_> {
    NodePlacement { place, lp_count, me: NodeId::new(me), nodes: NODES, workers_per_node: WORKERS }
}

fn block() -> Vec<MaybeUninit<u8>> {
    std::vec![MaybeUninit::uninit(); 1 << 16]
}

fn without_table<'a>(
    block: &'a mut [MaybeUninit<u8>],
    placement: NodePlacement<'a>,
) -> Result<Directory<'a>, SetupError> {
    Directory::of_own(&mut Memory::new(block), placement, placement.census()?)
}

#[test]
fn a_node_finds_what_it_would_in_a_table() {
    let places: [Place; 3] = [
        &|lp, workers| mix(lp.0.into()) as usize % workers,
        &|lp, workers| lp.index() / 7 % workers,
        &|lp, workers| if lp.0 == 0 { workers - 1 } else { 1 },
    ];
    let (one, other) = (&mut block(), &mut block());
    let cases = (0..NODES).flat_map(|me| [1, 14, 1000].map(|lps| (me, lps)));
    for (place, (me, lps)) in cases.flat_map(|case| places.map(|place| (place, case))) {
        let own = without_table(one, on_node(me, lps, place)).unwrap();
        let memory = &mut Memory::new(other);
        let table =
            Directory::new(memory, Placement::Custom(place), lps, (NODES * WORKERS) as usize)
                .and_then(|whole| whole.part(memory, NodeId::new(me), WORKERS as usize))
                .unwrap();
        assert_eq!((own.counts, own.output_worker()), (table.counts, table.output_worker()));
        assert_eq!(own.digest_of_nodes(), table.digest_of_nodes());
        for lp in (0..lps).map(LpId) {
            let address = own.locate(lp);
            assert_eq!(address, table.locate(lp));
            if address.worker == PoolId(WORKERS as u16) {
                assert_eq!(own.node_of(lp), table.node_of(lp));
            } else {
                assert_eq!(own.lp_at(address, None), Some(lp));
            }
        }
    }
}

#[test]
fn the_first_misplaced_lp_is_named() {
    let error = without_table(&mut block(), on_node(0, 100, &|lp, _| lp.index())).err();
    assert_eq!(error, Some(SetupError::Misplaced { lp: LpId(15), worker: 15, workers: 15 }));
}

#[test]
fn a_placement_that_changes_its_answers_is_refused() {
    let calls = AtomicUsize::new(0);
    let next = || calls.fetch_add(1, Ordering::Relaxed);
    let in_turn: Place = &|_, workers| next() % workers;
    let later_all_here: Place = &|_, workers| if next() < 149 { workers - 1 } else { 0 };
    for place in [in_turn, later_all_here] {
        calls.store(0, Ordering::Relaxed);
        let error = without_table(&mut block(), on_node(0, 150, place)).err();
        assert!(matches!(error, Some(SetupError::Invalid { .. })), "{error:?}");
    }
}

#[test]
fn a_late_change_of_answer_still_names_another_node() {
    let answer = AtomicUsize::new(14);
    let (place, block) = (|_, _| answer.load(Ordering::Relaxed), &mut block());
    let directory = without_table(block, on_node(0, 10, &place)).unwrap();
    for wrong in [0, 15, usize::MAX] {
        answer.store(wrong, Ordering::Relaxed);
        assert_eq!(directory.node_of(LpId(3)), NodeId::new(1));
    }
}
