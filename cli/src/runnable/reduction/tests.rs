use super::*;
use crate::scenario::BadFlag;
use std::sync::mpsc;
use std::time::Duration;
use valleywarp::cluster::{Network, NodeId};
use valleywarp::{Context, Init, ModelError};

const LPS: u32 = 100_000;

#[derive(clap::Args)]
struct FloatSum;

impl Model for FloatSum {
    type Time = u64;
    type State = f64;
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        LPS
    }

    fn init(&self, _: &mut Init<Self>) -> Result<f64, ModelError> {
        Ok(0.0)
    }

    fn handle(&self, _: &mut f64, _: &(), _: &mut Context<Self>) -> Result<(), ModelError> {
        Ok(())
    }
}

impl Scenario for FloatSum {
    type Model = Self;
    type Tally = f64;

    fn model(&self) -> Result<Self, BadFlag> {
        Ok(Self)
    }

    fn tally(_: &Self, sum: &mut f64, _: LpId, state: &f64) {
        *sum += state;
    }

    fn merge(sum: &mut f64, other: f64) {
        *sum += other;
    }
}

fn rank_of(lp: LpId) -> Option<NodeId> {
    (lp.0 < LPS).then(|| NodeId::new(lp.0 / 100 % 2))
}

#[test]
fn a_sum_of_floats_is_the_same_on_threads_and_ranks() {
    let states: Vec<f64> = (1..=LPS).map(|lp| 1.0 / f64::from(lp)).collect();
    let on = |threads| {
        reduce::<FloatSum>(&FloatSum, (0..).map(LpId).zip(&states), threads, Wanted::TallyAndDigest)
            .unwrap()
    };
    let expected = on(1);
    assert_eq!(on(3).tally, expected.tally);

    let (network, (results, ended)) = (Network::new(1, 0..=2), mpsc::channel());
    for me in [0, 1].map(NodeId::new) {
        let (mut port, states, results) = (network.port(me), states.clone(), results.clone());
        std::thread::spawn(move || {
            let own: Vec<_> =
                (0..).map(LpId).zip(&states).filter(|&(lp, _)| rank_of(lp) == Some(me)).collect();
            let relay = Relay { me, transport: &mut port, node_of: Box::new(rank_of) };
            let all =
                reduce_on_ranks::<FloatSum>(&FloatSum, &own, relay, 1, Wanted::TallyAndDigest)
                    .unwrap();
            let _ = results.send((all, own.iter().map(|(_, state)| *state).sum::<f64>()));
        });
    }
    let [one, other] = [(); 2].map(|()| ended.recv_timeout(Duration::from_secs(120)).unwrap());
    assert_ne!(one.1 + other.1, expected.tally, "the order does not matter to these numbers");
    let found = one.0.xor(other.0).unwrap();
    assert_eq!((found.tally, found.digest), (expected.tally, expected.digest));
}
