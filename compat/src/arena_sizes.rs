//! An arena that was sized for release 0.1.1 is still large enough. This is here because the tests'
//! builds have hooks, which make a worker larger.
#![cfg(target_pointer_width = "64")]

use std::marker::PhantomData;
use valleywarp_core::{Context, Demand, Init, Model, ModelError};

struct Idle<S, const HAS_TIMERS: bool = false>(PhantomData<fn() -> S>);

impl<S: Clone + Send, const HAS_TIMERS: bool> Model for Idle<S, HAS_TIMERS> {
    type Time = f64;
    type State = S;
    type Message = u64;
    type Output = u64;

    const HAS_TIMERS: bool = HAS_TIMERS;

    fn lp_count(&self) -> u32 {
        1
    }

    fn init(&self, _: &mut Init<Self>) -> Result<S, ModelError> {
        Err(ModelError::new("it is only measured"))
    }

    fn handle(&self, _: &mut S, _: &u64, _: &mut Context<Self>) -> Result<(), ModelError> {
        Ok(())
    }
}

/// LPs, workers and the peak; then the bytes for each model of `check`. Most are where rounding leaves
/// the least to spare.
const RELEASED: [(u32, usize, u64, [u64; 5]); 14] = [
    (32, 1, 0, [13_568, 14_080, 14_080, 17_536, 160_384]),
    (32, 1, 9, [14_720, 15_104, 15_488, 18_560, 161_280]),
    (32, 1, 20, [16_128, 16_640, 16_896, 19_968, 162_432]),
    (32, 1, 66, [22_400, 23_040, 24_192, 26_368, 167_808]),
    (32, 2, 18, [27_136, 27_648, 29_184, 31_232, 189_696]),
    (32, 2, 132, [42_880, 43_904, 46_976, 47_232, 203_136]),
    (32, 4, 36, [51_712, 52_480, 58_880, 56_320, 246_272]),
    (32, 4, 65, [54_144, 56_448, 62_848, 59_776, 248_704]),
    (32, 4, 264, [83_328, 85_120, 98_176, 88_448, 273_280]),
    (32, 64, 0, [721_408, 738_048, 884_736, 749_568, 1_892_352]),
    (32, 64, 576, [791_680, 800_128, 995_968, 811_648, 1_946_240]),
    (32, 1, 2_910, [404_480, 404_864, 451_456, 408_320, 550_400]),
    (1_024, 2, 16_000, [2_253_824, 2_263_040, 2_496_000, 2_369_536, 6_458_624]),
    (1_048_576, 2, 1_048_576, [192_070_400, 200_459_776, 192_072_960, 309_511_936, 4_470_288_640]),
];

pub fn check() {
    for (lps, workers, peak, released) in RELEASED {
        let demand = Demand::new(lps).workers(workers).peak_buffers(peak);
        let needed = [
            demand.bytes::<Idle<[u64; 2]>>(),
            demand.bytes::<Idle<Vec<u8>>>(),
            demand.bytes::<Idle<(), true>>(),
            demand.bytes::<Idle<[u64; 16]>>(),
            demand.bytes::<Idle<[u64; 512]>>(),
        ];
        let fits = needed.iter().zip(&released).all(|(needed, released)| needed <= released);
        assert!(fits, "{demand:?} needs {needed:?}, and needed {released:?}");
    }
}
