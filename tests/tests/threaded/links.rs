//! A model's links choose the initial placement, and change no result.

use crate::compare::{agree, placed_automatically};
use crate::script::{CallCount, Cx, Script, note};
use valleywarp::{Cause, Demand, Error, LpId, Placement, SetupError, Synchronization};
use valleywarp_tests::Watchdog;

const LPS: u32 = 256;

/// The ring visits the LPs in an order that is far from that of their ids.
fn next(lp: LpId) -> LpId {
    LpId((lp.0 + 101) % LPS)
}

fn ring() -> Script {
    let pass_on = |context: &mut Cx| {
        context.send(next(context.lp()), 1.0, note(0));
        Ok(())
    };
    let mut model = Script::new(LPS, pass_on, move |_, _, context| pass_on(context));
    model.links = Box::new(|links| (0..LPS).map(LpId).for_each(|lp| links.add(lp, next(lp), 1.0)));
    model.lookahead = 1.0;
    model
}

#[test]
fn links_change_no_result_and_spare_remote_messages() {
    let _watchdog = Watchdog::start();
    let model = ring();
    // No event is undone, so each message is counted once.
    let remote = |placement| {
        let simulation = placed_automatically(&model, 2).configure(|config| {
            config.placement(placement).synchronization(Synchronization::Conservative)
        });
        agree(simulation, &model, 10.0).remote_messages
    };
    let (linked, in_blocks) = (remote(Placement::Auto), remote(Placement::Block));
    assert!(linked * 10 < in_blocks, "{linked} against {in_blocks}");
}

#[test]
fn the_table_of_a_partition_takes_no_buffers_from_the_arena() {
    let _watchdog = Watchdog::start();
    let model = ring();
    let bytes = Demand::new(LPS).workers(2).peak_buffers(2 * u64::from(LPS)).bytes::<Script>();
    let buffers = |placement| {
        let simulation =
            placed_automatically(&model, 2).configure(|config| config.placement(placement));
        simulation.memory_bytes(bytes).end(3.0).run().unwrap().summary.buffers
    };
    assert_eq!(buffers(Placement::Auto), buffers(Placement::Block));
}

#[test]
fn links_are_read_only_where_they_can_choose_the_placement() {
    let (mut model, (calls, counter)) = (ring(), CallCount::pair());
    model.links = Box::new(move |_| _ = counter.add());
    let two = || placed_automatically(&model, 2);
    for simulation in [
        placed_automatically(&model, 1),
        two().sequential(),
        two().configure(|config| config.placement(Placement::Block)),
        two().configure(|config| config.initial_placement(&|_, _| 0)),
    ] {
        simulation.start().unwrap();
    }
    assert_eq!(calls.count(), 0);
    two().start().unwrap();
    assert_eq!(calls.count(), 1);
}

#[test]
fn the_first_bad_link_is_named() {
    let refusal = |other, weight| {
        let mut model = ring();
        model.links = Box::new(move |links| {
            links.add(LpId(3), LpId(other), weight);
            links.add(LpId(LPS + 1), LpId(0), 1.0);
        });
        placed_automatically(&model, 2).start().unwrap_err()
    };
    let error = refusal(LPS, 1.0);
    assert!(matches!(error, Error::Setup(SetupError::UnknownLpInLink { .. })), "{error:?}");
    assert_eq!(error.to_string(), "the model links LP 3 and LP 256, but there are only 256 LPs");
    for weight in [-0.5, f64::NAN, f64::INFINITY] {
        let error = refusal(4, weight);
        assert!(matches!(error, Error::Setup(SetupError::BadLinkWeight { .. })), "{error:?}");
        assert!(error.to_string().contains(&format!("LP 3 and LP 4 with a weight of {weight}:")));
    }
}

#[test]
fn a_panic_in_links_is_an_error() {
    let mut model = ring();
    model.links = Box::new(|_| panic!("no map"));
    let error = placed_automatically(&model, 2).start().unwrap_err();
    assert!(matches!(error.run_error().unwrap().cause, Cause::Panic(_)), "{error:?}");
    let text = error.to_string();
    assert!(text.starts_with("at time 0: panicked at") && text.ends_with("no map"), "{text}");
}
