use super::*;
use crate::model::{Context, Init};
use crate::types::ModelError;

struct Idle;

impl Model for Idle {
    type Time = u64;
    type State = [u64; 16];
    type Message = ();
    type Output = ();

    fn lp_count(&self) -> u32 {
        200_000_000
    }

    fn init(&self, _: &mut Init<Self>) -> Result<Self::State, ModelError> {
        Ok([0; 16])
    }

    fn handle(&self, _: &mut Self::State, _: &(), _: &mut Context<Self>) -> Result<(), ModelError> {
        Ok(())
    }
}

#[test]
fn a_custom_placement_costs_one_of_a_thousand_nodes_little_more_than_blocks() {
    let gateway = GatewayDemand { nodes: 1000, fixed: Footprint::ZERO, bytes_per_buffer: 0 };
    let blocks = Demand::new(Idle.lp_count()).with_gateway(gateway);
    let (any_share, own) = (blocks.custom_placement(), blocks.custom_placement().own_lps(200_000));
    let megabytes = |demand: Demand| demand.bytes::<Idle>() / 1_000_000;
    assert!(megabytes(any_share) > 30_000);
    assert!(megabytes(own) <= megabytes(blocks) + 1600);
    assert!(megabytes(own.without_table()) <= megabytes(blocks) + 6);
    assert!(megabytes(own.without_table()) < 45);
}

#[test]
fn a_share_changes_nothing_on_one_machine_or_in_blocks() {
    let gateway = GatewayDemand { nodes: 4, fixed: Footprint::ZERO, bytes_per_buffer: 0 };
    for demand in [Demand::new(1000).custom_placement(), Demand::new(1000).with_gateway(gateway)] {
        assert_eq!(demand.own_lps(1).without_table().bytes::<Idle>(), demand.bytes::<Idle>());
    }
}
