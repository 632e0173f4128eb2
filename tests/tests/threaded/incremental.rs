//! A megabyte of state costs only what each event changes.

use crate::compare::{agree, on_threads, run_and_compare};
use crate::script::Gate;
use valleywarp::{Context, Demand, Incremental, Init, LpId, Model, ModelError};
use valleywarp_tests::Watchdog;

const WORDS: usize = 1 << 17;

/// A megabyte in the state itself. It is not `Clone`, so the kernel cannot copy it.
struct Table([u64; WORDS]);

impl valleywarp::Store for Table {
    type Change = (usize, u64);

    fn apply(&mut self, change: (usize, u64)) -> Result<(usize, u64), ModelError> {
        self.0.apply(change)
    }
}

impl serde::Serialize for Table {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.0.iter())
    }
}

/// Two LPs with four messages between them. LP 0 waits until LP 1 has run ahead.
struct Tables(Gate);

impl Model for Tables {
    type Time = u64;
    type State = Incremental<u64, Table>;
    type Message = u64;
    type Output = ();

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Init<Self>) -> Result<Self::State, ModelError> {
        let start = 100 * u64::from(context.lp().0);
        (0..2).for_each(|word| context.schedule(start, word));
        Ok(Incremental::new(context, 0, Table([1; WORDS])))
    }

    fn handle(
        &self,
        state: &mut Self::State,
        word: &u64,
        context: &mut Context<Self>,
    ) -> Result<(), ModelError> {
        if context.lp() == LpId(0) {
            self.0.wait()
        } else {
            self.0.open()
        }
        for _ in 0..3 {
            // Few places, so that changes pile up on each other.
            let place = context.rng().below(64) as usize * (WORDS / 64);
            state.copied =
                (state.copied ^ word).wrapping_mul(31).wrapping_add(state.store().0[place]);
            state.change(context, (place, state.copied))?;
        }
        let delay = 1 + u64::from(context.rng().below(9));
        context.send(LpId(1 - context.lp().0), delay, state.copied);
        Ok(())
    }
}

#[test]
fn a_megabyte_of_state_rolls_back_in_an_arena_with_no_room_for_a_copy() {
    let test = || {
        let _watchdog = Watchdog::start();
        let model = Tables(Gate::default());
        let bytes = Demand::new(2).workers(2).peak_buffers(500).bytes::<Tables>();
        assert!(bytes < 3 << 20, "{bytes} bytes would hold a third table");
        assert!(agree(on_threads(&model, 2).memory_bytes(bytes), &model, 10_000).stragglers > 0);

        let outcome = run_and_compare(on_threads(&model, 1).sequential(), &model, 10_000).unwrap();
        // Four messages, the one in hand, and its three changes.
        assert_eq!(outcome.summary.sequential_peak_buffers, Some(8));
    };
    // The naive executor moves states on this thread's stack.
    std::thread::Builder::new().stack_size(64 << 20).spawn(test).unwrap().join().unwrap();
}
