//! Members that are created and retired.

use std::collections::BTreeSet;
use valleywarp::prelude::*;
use valleywarp::{Digest, OutputMode, Pinning};
use valleywarp_tests::{Naive, Watchdog};

/// At every other tick, until `generations` are over, a cell retires and has that many successors.
struct Cells {
    capacity: u64,
    first: u64,
    offspring: u32,
    generations: u64,
    gestation: u64,
    lookahead: u64,
}

const STEADY: Cells =
    Cells { capacity: 1000, first: 1000, offspring: 1, generations: 8, gestation: 1, lookahead: 0 };

#[derive(serde::Serialize)]
enum Signal {
    Divide,
    Late,
}

impl DynamicModel for Cells {
    type Time = u64;
    /// Its parent.
    type State = MemberId;
    type Message = Signal;
    /// A member, and whether it has divided or has missed a message.
    type Output = (MemberId, bool);

    fn capacity(&self) -> u64 {
        self.capacity
    }

    fn initial_member_count(&self) -> u64 {
        self.first
    }

    fn lookahead(&self) -> u64 {
        self.lookahead
    }

    fn init(&self, context: &mut MemberContext<Self>) -> Result<MemberId, ModelError> {
        context.schedule(1, Signal::Divide);
        Ok(context.id())
    }

    fn handle(
        &self,
        parent: &mut MemberId,
        signal: &Signal,
        context: &mut MemberContext<Self>,
    ) -> Result<(), ModelError> {
        if matches!(signal, Signal::Late) || context.sender() != Some(*parent) {
            return Err(ModelError::new("it got a message that was for another"));
        }
        if context.now() <= 2 * self.generations {
            context.emit((context.id(), true));
            for _ in 0..self.offspring {
                let child = context.create(self.gestation, context.id());
                context.send(child, 2, Signal::Divide);
            }
            context.schedule(2, Signal::Late);
            context.retire();
        }
        Ok(())
    }

    fn undeliverable(
        &self,
        _: &Signal,
        context: &mut MemberContext<Self>,
    ) -> Result<(), ModelError> {
        context.emit((context.id(), false));
        Ok(())
    }
}

fn failure(cells: Cells) -> Option<(u64, String)> {
    let model = Population::new(cells);
    let failure = Naive::new(&model, 1, OutputMode::Discard).advance_to(u64::MAX).err()?;
    Some((failure.time.to_f64() as u64, failure.cause.to_string()))
}

#[test]
fn no_id_is_given_twice_and_no_message_reaches_a_successor() {
    let _watchdog = Watchdog::start();
    let model = Population::new(STEADY);
    let [sequential, parallel] = [1, 3].map(|threads| {
        let mut records = Vec::new();
        let simulation = Simulation::new(&model).threads(threads).pinning(Pinning::Off);
        let simulation = if threads == 1 { simulation.sequential() } else { simulation };
        let sink = |_, record| {
            records.push(record);
            Ok(())
        };
        let states = simulation.output(sink).run().unwrap().states;
        assert_eq!(model.members(&states).count(), 1000);
        (Digest::of(&states), records)
    });
    assert_eq!(sequential, parallel);
    let ids = |has_divided| -> BTreeSet<_> {
        parallel.1.iter().filter(|record| record.1 == has_divided).map(|record| record.0).collect()
    };
    assert_eq!((ids(true).len(), parallel.1.len()), (8000, 16_000));
    assert_eq!(ids(true), ids(false));
}

#[test]
fn a_population_may_fill_its_capacity_and_fails_with_one_more() {
    let doubling = |capacity| Cells { capacity, first: 3, offspring: 2, ..STEADY };
    assert_eq!(failure(doubling(3 << 8)), None);
    let (time, text) = failure(doubling((3 << 8) - 1)).unwrap();
    assert_eq!(time, 16);
    assert_eq!(
        text,
        "the population is full: more members are alive than the model's capacity of 767"
    );
    assert_eq!(failure(Cells { first: 1001, ..STEADY }).map(|(time, _)| time), Some(0));
    let (time, _) = failure(Cells { lookahead: 1, generations: 11, ..doubling(767) }).unwrap();
    assert_eq!(time, 17);
}

#[test]
fn members_that_replace_others_at_the_same_time_do_not_overfill_it() {
    assert_eq!(failure(Cells { gestation: 0, ..STEADY }), None);
}

#[test]
fn a_birth_comes_before_a_message_of_its_time_from_any_sender() {
    /// The second member tells the first of a child, which that greets at the time of its birth.
    struct Greeting;

    impl DynamicModel for Greeting {
        type Time = u64;
        type State = bool;
        type Message = Option<MemberId>;
        type Output = ();

        fn capacity(&self) -> u64 {
            1000
        }

        fn initial_member_count(&self) -> u64 {
            2
        }

        fn init(&self, context: &mut MemberContext<Self>) -> Result<bool, ModelError> {
            if context.id() == MemberId(1) {
                let child = context.create(3, false);
                context.send(MemberId(0), 0, Some(child));
            }
            Ok(false)
        }

        fn handle(
            &self,
            is_greeted: &mut bool,
            child: &Option<MemberId>,
            context: &mut MemberContext<Self>,
        ) -> Result<(), ModelError> {
            context.multicast(*child, 3, None);
            *is_greeted = child.is_none();
            Ok(())
        }
    }

    let model = Population::new(Greeting);
    let mut run = Naive::new(&model, 1, OutputMode::Discard);
    run.advance_to(u64::MAX).unwrap();
    assert_eq!(model.members(run.states()).filter(|(_, is_greeted)| **is_greeted).count(), 1);
}

#[test]
fn unused_capacity_takes_no_lps_and_no_events() {
    let model = Population::new(Cells { capacity: u64::MAX, first: 10, ..STEADY });
    let stop = Naive::new(&model, 1, OutputMode::Discard).advance_to(u64::MAX).unwrap();
    // A division, a birth and a late message for each, and the last generation's signal.
    assert_eq!((model.lp_count(), stop.events), (256, 10 * (8 * 3 + 1)));
}

#[test]
fn the_lookahead_binds_members_of_one_group_too() {
    let (_, text) = failure(Cells { capacity: 9, first: 1, lookahead: 2, ..STEADY }).unwrap();
    assert_eq!(text, "member 0 sent with a delay of 1, but the model declares a lookahead of 2");
}
