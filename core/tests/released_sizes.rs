//! An arena that was sized for release 0.1.0 is still large enough.

use std::marker::PhantomData;
use valleywarp_core::{Context, Demand, Init, Model, ModelError};

struct Idle<S>(PhantomData<fn() -> S>);

impl<S: Clone + Default + Send> Model for Idle<S> {
    type Time = f64;
    type State = S;
    type Message = u64;
    type Output = u64;

    fn lp_count(&self) -> u32 {
        1
    }

    fn init(&self, _: &mut Init<Self>) -> Result<S, ModelError> {
        Ok(S::default())
    }

    fn handle(&self, _: &mut S, _: &u64, _: &mut Context<Self>) -> Result<(), ModelError> {
        Ok(())
    }
}

/// LPs, workers and the peak; then the bytes for a state of two words, and for a vector.
const RELEASED: [(u32, usize, u64, [u64; 2]); 8] = [
    (32, 1, 0, [15_744, 16_104]),
    (32, 1, 65, [25_073, 25_369]),
    (32, 2, 65, [36_793, 37_193]),
    (32, 4, 65, [60_265, 60_649]),
    (32, 64, 65, [767_017, 767_273]),
    (32, 4, 3000, [482_896, 483_344]),
    (1024, 2, 16_000, [2_387_128, 2_395_272]),
    (1 << 20, 2, 1 << 20, [202_350_936, 210_739_496]),
];

#[test]
#[cfg_attr(not(target_pointer_width = "64"), ignore = "the figures are for 64 bits")]
fn no_run_needs_more_bytes_than_it_did() {
    for (lps, workers, peak, [small, on_heap]) in RELEASED {
        let demand = Demand::new(lps).workers(workers).peak_buffers(peak);
        let needed = [demand.bytes::<Idle<[u64; 2]>>(), demand.bytes::<Idle<Vec<u8>>>()];
        assert!(needed[0] <= small && needed[1] <= on_heap, "{demand:?} needs {needed:?}");
    }
}
