use super::*;

type Link = (u32, u32, f64);

fn threads(per_node: u32) -> Workers {
    Workers { nodes: 1, per_node }
}

/// Numbers below a bound, the same in every run.
fn dice() -> impl FnMut(u32) -> u32 {
    let mut state = 1_u64;
    move |bound| {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (((state >> 32) * u64::from(bound)) >> 32) as u32
    }
}

fn shuffled(lps: u32, links: impl IntoIterator<Item = Link>) -> Vec<Link> {
    let (mut ids, mut below): (Vec<_>, _) = ((0..lps).collect(), dice());
    (1..lps).for_each(|last| ids.swap(last as usize, below(last + 1) as usize));
    let rename = |(one, other, weight): Link| (ids[one as usize], ids[other as usize], weight);
    links.into_iter().map(rename).collect()
}

/// With those weights along the rows and along the columns.
fn torus(side: u32, [across, down]: [f64; 2]) -> Vec<Link> {
    let links_of = |lp: u32| {
        let right = lp - lp % side + (lp + 1) % side;
        [(lp, right, across), (lp, (lp + side) % (side * side), down)]
    };
    (0..side * side).flat_map(links_of).collect()
}

fn partition(lps: u32, links: &[Link], workers: Workers) -> Option<Vec<u16>> {
    let mut list = LinkList::new(lps);
    links.iter().for_each(|&(one, other, weight)| list.add(LpId(one), LpId(other), weight));
    list.partition(workers)
}

/// The weight between groups of that many workers.
fn cut(links: &[Link], table: &[u16], group: u16) -> f64 {
    let group_of = |lp: u32| table[lp as usize] / group;
    links.iter().filter(|link| group_of(link.0) != group_of(link.1)).map(|link| link.2).sum()
}

#[track_caller]
fn assert_even(table: &[u16], workers: Workers) {
    let mut sizes = vec![0_u32; workers.count() as usize];
    table.iter().for_each(|&worker| sizes[usize::from(worker)] += 1);
    let (least, most) = (sizes.iter().min().unwrap(), sizes.iter().max().unwrap());
    assert!(most - least <= (least * 3 / 100).max(1), "{sizes:?}");
}

#[test]
fn a_shuffled_torus_is_cut_almost_as_well_as_by_tiles() {
    // The cut of the best strips or tiles, in sides.
    for (side, count, best) in
        [(128, 2, 2), (128, 3, 3), (128, 4, 4), (100, 6, 5), (128, 64, 16), (512, 2, 2)]
    {
        let links = shuffled(side * side, torus(side, [1.0; 2]));
        let table = partition(side * side, &links, threads(count)).unwrap();
        assert_even(&table, threads(count));
        let ratio = cut(&links, &table, 1) / f64::from(best * side);
        assert!(ratio <= 1.5, "{ratio} times the best, for {count} parts of side {side}");
    }
}

#[test]
fn nodes_are_cut_first_and_always_in_the_same_way() {
    let (links, workers) =
        (shuffled(96 * 96, torus(96, [1.0; 2])), Workers { nodes: 3, per_node: 5 });
    let table = partition(96 * 96, &links, workers).unwrap();
    assert_even(&table, workers);
    assert!(cut(&links, &table, 5) <= 1.5 * 3.0 * 96.0);
    assert_eq!(partition(96 * 96, &links, workers), Some(table));
}

#[test]
fn light_links_are_cut_before_heavy_ones_at_any_scale() {
    for weights in [[1.0, 100.0], [1e306, f64::MAX], [5e-324, 1e-320], [1e-300, 1e300]] {
        let links = shuffled(32 * 32, torus(32, weights));
        let table = partition(32 * 32, &links, threads(4)).unwrap();
        let heavy: Vec<_> = links.into_iter().filter(|link| link.2 == weights[1]).collect();
        assert_eq!(cut(&heavy, &table, 1), 0.0, "{weights:?}");
    }
}

#[test]
fn repeats_add_up_and_links_of_an_lp_to_itself_count_for_nothing() {
    let mut links = vec![(0, 1, 2.0), (2, 3, 2.0), (1, 1, 1e9)];
    links.extend([(0, 2, 1.0), (2, 0, 1.0), (1, 3, 1.0)].repeat(4));
    let table = partition(4, &links, threads(2)).unwrap();
    assert_eq!(cut(&links, &table, 1), 4.0);
}

#[test]
fn blocks_stay_where_they_cut_about_as_little() {
    assert_eq!(partition(100, &[], threads(2)), None);
    assert_eq!(partition(100, &[(0, 99, 0.0), (5, 5, 1.0)], threads(2)), None);
    for (side, count) in [(16, 2), (64, 4), (256, 2)] {
        assert_eq!(partition(side * side, &torus(side, [1.0; 2]), threads(count)), None);
    }
    let all_pairs: Vec<_> = (0..40).flat_map(|a| (0..a).map(move |b| (a, b, 1.0))).collect();
    assert_eq!(partition(40, &all_pairs, threads(4)), None);
    // Strips of two rows are no match for tiles.
    assert!(partition(64 * 64, &torus(64, [1.0; 2]), threads(32)).is_some());
}

#[test]
fn blocks_stay_where_the_graph_is_too_large() {
    assert_eq!(partition(u32::MAX - 1, &[(0, u32::MAX - 2, 1.0)], threads(2)), None);
}

#[test]
fn lps_without_links_are_spread_evenly() {
    let links = shuffled(3001, torus(32, [1.0; 2]));
    let table = partition(3001, &links, threads(4)).unwrap();
    assert_even(&table, threads(4));
    let mut unlinked: Vec<_> = table.into_iter().map(Some).collect();
    links.iter().for_each(|link| unlinked[link.0 as usize] = None);
    assert_even(&unlinked.into_iter().flatten().collect::<Vec<_>>(), threads(4));
}

#[test]
fn hubs_and_islands_stay_whole() {
    for size in [2, 10, 5000] {
        let links = shuffled(20_000, (0..20_000).map(|lp| (lp, lp - lp % size, 1.0)));
        let table = partition(20_000, &links, threads(4)).unwrap();
        assert_even(&table, threads(4));
        assert_eq!(cut(&links, &table, 1), 0.0, "stars of {size}");
    }
}

#[test]
fn any_graph_is_divided_evenly_among_any_workers() {
    let (mut below, mut tables) = (dice(), 0);
    for _ in 0..300 {
        let most_lps = [4, 40, 1000][below(3) as usize];
        let lps = 1 + below(most_lps);
        let workers = Workers { nodes: 1 + below(4), per_node: 2 + below(6) };
        let (count, hubs) = (below(3 * lps), 1 + below(lps));
        let links: Vec<_> =
            (0..count).map(|_| (below(lps), below(hubs), below(9).into())).collect();
        if let Some(table) = partition(lps, &links, workers) {
            assert_even(&table, workers);
            tables += 1;
        }
    }
    assert!(tables > 100);
}

#[test]
fn a_graph_that_would_not_fit_the_heap_is_left_in_blocks() {
    let partition_within = |bytes| {
        let mut list = LinkList::new(1000).within(bytes);
        (0..500).for_each(|lp| list.add(LpId(lp), LpId(lp + 500), 1.0));
        list.partition(Workers { nodes: 1, per_node: 2 })
    };
    assert!(partition_within(1500 * BYTES_PER_ITEM).is_some());
    assert!(partition_within(1499 * BYTES_PER_ITEM).is_none());
}
