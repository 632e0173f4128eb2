//! Wrong names, sizes and bytes get errors.

use proptest::prelude::*;
use valleywarp_cluster_gvt::{Algorithm, AnyGvt, Bound, Event, Gvt, GvtError, Load, NodeId, Stamp};

use crate::Value;
use crate::nodes::with_nodes;

#[test]
fn names_read_back_and_an_unknown_one_lists_the_choices() {
    let names: Vec<_> = Algorithm::ALL.iter().map(Algorithm::to_string).collect();
    assert_eq!(names, ["mattern", "snapshot1", "snapshot2", "matrix", "samadi", "bellenot"]);
    let message = "async".parse::<Algorithm>().unwrap_err().to_string();
    for (name, &algorithm) in names.iter().zip(Algorithm::ALL) {
        assert_eq!(name.parse(), Ok(algorithm));
        assert!(message.contains(name));
    }
}

#[test]
fn a_wrong_set_up_is_refused() {
    let error = |me, nodes, words: &mut [u64]| {
        AnyGvt::<Value>::new(Algorithm::Matrix, NodeId::new(me), nodes, words).err()
    };
    let no_such_node = |node, nodes| Some(GvtError::NoSuchNode { node: NodeId::new(node), nodes });
    assert_eq!(error(0, 0, &mut []), no_such_node(0, 0));
    assert_eq!(error(3, 3, &mut [0; 6]), no_such_node(3, 3));
    assert_eq!(error(0, 3, &mut [0; 5]), Some(GvtError::TooFewWords { needed: 6, given: 5 }));
    assert_eq!(error(0, 3, &mut [0; 7]), None);
}

#[test]
fn wrong_peers_stamps_and_samples_are_refused() {
    let [me, peer, stranger] = [0, 1, 2].map(NodeId::new);
    let wild_stamp: Stamp = postcard::from_bytes(&[200]).unwrap();
    for &algorithm in Algorithm::ALL {
        with_nodes(algorithm, 2, |cluster| {
            let node = &mut cluster.nodes[0];
            let unknown = GvtError::NoSuchNode { node: stranger, nodes: 2 };
            for (other, error) in [(me, GvtError::NotAPeer(me)), (stranger, unknown)] {
                assert_eq!(node.on_send(other, Value::at(1)), Err(error));
                assert_eq!(node.on_receive(other, wild_stamp), Err(error));
                assert_eq!(node.on_control(other, &[0, 1]), Err(error));
            }
            assert_eq!(node.on_receive(peer, wild_stamp), Err(GvtError::OutOfTurn(peer)));
            assert_eq!(node.on_sample(Value::at(1)), Err(GvtError::UnwantedSample));
            cluster.request(1, 0);
            cluster.run_until_quiet();
            cluster.assert_results(&[u64::MAX]);
        });
    }
}

#[test]
fn cut_and_padded_messages_are_refused_and_change_nothing() {
    for &algorithm in Algorithm::ALL {
        with_nodes(algorithm, 5, |cluster| {
            cluster.on_delivery = |node, from, bytes| {
                let padded = [bytes, &[0]].concat();
                for bad in (0..bytes.len()).map(|length| &bytes[..length]).chain([&padded[..]]) {
                    assert_eq!(node.on_control(from, bad), Err(GvtError::Malformed(from)));
                }
            };
            for (from, to) in [(0, 4), (4, 1), (3, 2)] {
                let packet = cluster.send(from, to, 300);
                cluster.receive(packet);
            }
            cluster.request(2, 0);
            cluster.run_until_quiet();
            cluster.assert_results(&[300]);
        });
    }
}

/// Short runs of small numbers often decode, and the long varints reach for overflow.
fn plausible_bytes() -> impl Strategy<Value = Vec<u8>> {
    let number = prop_oneof![6 => 0..3_u64, 1 => 3..5_u64, 1 => u64::MAX - 1..=u64::MAX];
    let encode = |number: u64| postcard::to_slice(&number, &mut [0; 10]).unwrap().to_vec();
    prop::collection::vec(number.prop_map(encode), 0..11).prop_map(|numbers| numbers.concat())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 64, failure_persistence: None, ..Default::default() })]

    #[test]
    fn no_bytes_make_a_node_panic(
        me in 0..3_usize,
        messages in prop::collection::vec((0..3_u32, plausible_bytes()), 200),
    ) {
        for &algorithm in Algorithm::ALL {
            let mut buffer = vec![0; algorithm.max_control_bytes::<Value>(3)];
            with_nodes(algorithm, 3, |cluster| {
                let node = &mut cluster.nodes[me];
                for (from, bytes) in &messages {
                    if node.on_control(NodeId::new(*from), bytes).is_ok() {
                        node.request_round(Load::new(1));
                    }
                    if node.poll_event() == Some(Event::SampleWanted) {
                        node.on_sample(Value::NOTHING).unwrap();
                    }
                    if let Some((to, _)) = node.poll_control(&mut buffer).unwrap() {
                        assert!(to.index() < 3 && to.index() != me);
                    }
                }
            });
        }
    }
}
