//! Every algorithm under many seeded schedules.

use valleywarp_cluster_gvt::Algorithm;

use crate::simulation::explore;

fn explore_all_sizes(algorithm: Algorithm) {
    let seeds_by_nodes = [(1, 20), (2, 300), (3, 300), (5, 100), (6, 30), (8, 30), (33, 3)];
    for (nodes, seeds) in seeds_by_nodes {
        for seed in 0..seeds {
            explore(algorithm, nodes, seed);
        }
    }
}

#[test]
fn mattern() {
    explore_all_sizes(Algorithm::Mattern);
}

#[test]
fn snapshot1() {
    explore_all_sizes(Algorithm::Snapshot1);
}

#[test]
fn snapshot2() {
    explore_all_sizes(Algorithm::Snapshot2);
}

#[test]
fn matrix() {
    explore_all_sizes(Algorithm::Matrix);
}

#[test]
fn samadi() {
    explore_all_sizes(Algorithm::Samadi);
}

#[test]
fn bellenot() {
    explore_all_sizes(Algorithm::Bellenot);
}
