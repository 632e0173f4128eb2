//! Cases whose outcome and cost are known in advance.

use valleywarp_cluster_gvt::{Algorithm, Gvt};

use crate::Value;
use crate::nodes::{Packet, ScriptedNodes, with_nodes};

/// Control messages in a round that node 0 asks for when no packet is in flight.
fn messages_at_rest(algorithm: Algorithm, nodes: u64) -> u64 {
    let width: u64 = 1 << nodes.ilog2();
    let tree = nodes.div_ceil(2);
    let joining_edges = tree.div_ceil(2) - nodes % 2;
    match algorithm {
        _ if nodes == 1 => 0,
        Algorithm::Mattern | Algorithm::Snapshot1 | Algorithm::Snapshot2 => 2 * nodes - 1,
        Algorithm::Matrix => 2 * width * u64::from(width.ilog2()) + 5 * (nodes - width),
        Algorithm::Samadi => 3 * (nodes - 1),
        Algorithm::Bellenot => 2 * (2 * (tree - 1) + joining_edges) + nodes - 1,
        _ => unreachable!("{algorithm} has no known cost"),
    }
}

#[test]
fn a_round_at_rest_is_exact_and_costs_what_the_manual_says() {
    for &algorithm in Algorithm::ALL {
        for nodes in (1..=40).chain([1024, 1500]) {
            with_nodes(algorithm, nodes, |cluster| {
                cluster.run_until_quiet();
                assert_eq!(cluster.total(|counters| counters.control_messages), 0);

                cluster.minima[nodes as usize * 2 / 3] = Value::at(7);
                cluster.request(0, 1);
                cluster.run_until_quiet();
                cluster.assert_results(&[7]);
                assert_eq!(cluster.total(|counters| counters.samples), u64::from(nodes));
                assert_eq!(
                    cluster.total(|counters| counters.control_messages),
                    messages_at_rest(algorithm, nodes.into()),
                    "{algorithm} on {nodes} nodes"
                );
            });
        }
    }
}

#[test]
fn simultaneous_initiators_with_equal_loads_share_one_round() {
    for &algorithm in Algorithm::ALL {
        for nodes in [2, 3, 5, 8] {
            with_nodes(algorithm, nodes, |cluster| {
                cluster.minima[1] = Value::at(3);
                for round in 1..=3 {
                    (0..nodes as usize).for_each(|node| cluster.request(node, 5));
                    cluster.run_until_quiet();
                    cluster.assert_results(&vec![3; round]);
                }
            });
        }
    }
}

/// After all five nodes have stood with these loads, how many requests does each need for a round?
fn requests_after_an_election(algorithm: Algorithm, loads: [u64; 5]) -> [u64; 5] {
    core::array::from_fn(|asker| {
        with_nodes(algorithm, 5, |cluster| {
            loads.iter().enumerate().for_each(|(node, &load)| cluster.request(node, load));
            cluster.run_until_quiet();
            cluster.request(asker, 1);
            cluster.run_until_quiet();
            cluster.assert_results(&[u64::MAX; 2]);
            cluster.total(|counters| counters.request_messages)
        })
    })
}

#[test]
fn snapshot1_keeps_the_most_loaded_node_and_snapshot2_nobody() {
    assert_eq!(requests_after_an_election(Algorithm::Snapshot1, [4, 9, 2, 8, 1]), [1, 0, 1, 1, 1]);
    assert_eq!(requests_after_an_election(Algorithm::Snapshot1, [4; 5]), [1, 1, 1, 1, 0]);
    assert_eq!(requests_after_an_election(Algorithm::Snapshot2, [4, 9, 2, 8, 1]), [0; 5]);
}

#[test]
fn snapshot1_drops_an_initiator_whose_load_is_below_average() {
    with_nodes(Algorithm::Snapshot1, 3, |cluster| {
        let mut requests_after = |asker, load| {
            cluster.request(asker, load);
            cluster.run_until_quiet();
            cluster.total(|counters| counters.request_messages)
        };
        assert_eq!(requests_after(0, 10), 0);
        assert_eq!(requests_after(1, 90), 1, "node 0 is in office");
        assert_eq!(requests_after(2, 5), 1, "node 0 has resigned");
    });
}

#[test]
fn matterns_token_waits_for_a_late_packet_on_its_second_pass() {
    with_nodes(Algorithm::Mattern, 3, |cluster| {
        let late = cluster.send(2, 1, 4);
        cluster.request(0, 0);
        cluster.run_until_quiet();
        cluster.assert_results(&[]);
        cluster.receive(late);
        cluster.run_until_quiet();
        cluster.assert_results(&[4]);
        assert_eq!(cluster.nodes[1].counters().passes, 2);
        assert_eq!(cluster.total(|counters| counters.samples), 4, "only node 1 is sampled again");
    });
}

#[test]
fn the_snapshot_token_circles_until_a_late_packet_arrives() {
    for algorithm in [Algorithm::Snapshot1, Algorithm::Snapshot2] {
        with_nodes(algorithm, 3, |cluster| {
            let mut late = Some(cluster.send(2, 1, 4));
            cluster.request(0, 0);
            cluster.run_until_quiet_with(|cluster, deliveries| {
                if let Some(packet) = late.take_if(|_| deliveries == 4 * 3) {
                    cluster.receive(packet);
                }
            });
            cluster.assert_results(&[4]);
            assert_eq!(cluster.nodes[1].counters().passes, 5);
        });
    }
}

#[test]
fn acknowledgements_cover_any_number_of_packets_in_flight_and_then_let_go() {
    for algorithm in [Algorithm::Samadi, Algorithm::Bellenot] {
        with_nodes(algorithm, 3, |cluster| {
            let packets: Vec<_> =
                (0..10_000).map(|sent| cluster.send(1, 2, 20_000 - sent)).collect();
            cluster.request(2, 0);
            cluster.run_until_quiet();
            packets.into_iter().for_each(|packet| cluster.receive(packet));
            cluster.run_until_quiet();
            assert_eq!(cluster.total(|counters| counters.acknowledgement_messages), 1);

            cluster.minima[2] = Value::at(30_000);
            cluster.request(2, 0);
            cluster.run_until_quiet();
            cluster.assert_results(&[10_001, 30_000]);
        });
    }
}

/// Tables I to III of Potham et al. Cell (i, j) counts messages from i to j, and the diagonal those
/// received.
const TABLES: [[[usize; 4]; 4]; 3] = [
    [[1, 0, 2, 1], [1, 0, 0, 0], [0, 0, 1, 1], [0, 0, 1, 2]],
    [[1, 0, 2, 1], [2, 1, 0, 0], [0, 1, 3, 1], [0, 0, 1, 2]],
    [[2, 0, 2, 1], [2, 2, 0, 0], [0, 1, 3, 1], [0, 1, 1, 2]],
];

/// Sends and receives what the table says, at time 5, and returns the packets left in flight.
fn enact(cluster: &mut ScriptedNodes, table: [[usize; 4]; 4]) -> Vec<Packet> {
    let mut in_flight = Vec::new();
    for (to, row) in table.iter().enumerate() {
        let senders = (0..4).filter(|&from| from != to);
        let senders = senders.flat_map(|from| vec![from; table[from][to]]);
        let mut packets: Vec<_> = senders.map(|from| cluster.send(from, to, 5)).collect();
        packets.drain(..row[to]).for_each(|packet| cluster.receive(packet));
        in_flight.append(&mut packets);
    }
    in_flight
}

fn waiting_nodes(cluster: &ScriptedNodes) -> Vec<usize> {
    (0..4).filter(|&node| cluster.nodes[node].counters().samples == 0).collect()
}

#[test]
fn a_matrix_node_waits_until_its_diagonal_equals_the_rest_of_its_column() {
    let waiting: [&[usize]; 3] = [&[2], &[0], &[]];
    for (table, waiting) in TABLES.into_iter().zip(waiting) {
        with_nodes(Algorithm::Matrix, 4, |cluster| {
            let in_flight = enact(cluster, table);
            cluster.request(3, 0);
            cluster.run_until_quiet();
            for packet in in_flight {
                assert_eq!(waiting_nodes(cluster), waiting);
                cluster.assert_results(&[]);
                cluster.receive(packet);
                cluster.run_until_quiet();
            }
            assert_eq!(waiting_nodes(cluster), []);
            cluster.assert_results(&[5]);
        });
    }
}

#[test]
fn a_red_arrival_does_not_stand_in_for_a_white_packet_in_the_matrix() {
    with_nodes(Algorithm::Matrix, 4, |cluster| {
        let white = cluster.send(1, 0, 2);
        cluster.request(3, 0);
        cluster.run_until_quiet();
        let red = cluster.send(2, 0, 9);
        cluster.receive(red);
        cluster.run_until_quiet();
        assert_eq!(waiting_nodes(cluster), [0]);
        cluster.receive(white);
        cluster.run_until_quiet();
        cluster.assert_results(&[2]);
    });
}
