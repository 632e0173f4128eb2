//! The baseline: PHOLD on one thread, with `std::collections::BinaryHeap` and no rollback support.
//! `benches/compare` builds it and times `valleywarp` against it.
//!
//! Usage: `heap_phold LPS START_EVENTS REMOTE LOOKAHEAD END`
//!
//! Each event adds one to its LP's counter and sends one event, after a delay of
//! `LOOKAHEAD + Exp(mean 1 - LOOKAHEAD)`. With probability REMOTE it goes to an LP drawn
//! uniformly from all LPs, otherwise to the same LP. Prints one line of JSON.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Instant;

struct Lp {
    rng: u64,
    handled: u64,
}

fn mix(mut z: u64) -> u64 {
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

impl Lp {
    fn uniform(&mut self) -> f64 {
        self.rng = self.rng.wrapping_add(0x9e37_79b9_7f4a_7c15);
        (mix(self.rng) >> 11) as f64 / (1u64 << 53) as f64
    }

    fn delay(&mut self, lookahead: f64) -> f64 {
        lookahead - (1.0 - lookahead) * (1.0 - self.uniform()).ln()
    }
}

fn parameters() -> Option<[f64; 5]> {
    let numbers: Option<Vec<f64>> =
        std::env::args().skip(1).map(|word| word.parse().ok()).collect();
    let numbers: [f64; 5] = numbers?.try_into().ok()?;
    let most = [u32::MAX.into(), u32::MAX.into(), 1.0, 1.0, f64::MAX];
    let are_in_range = numbers.iter().zip(most).all(|(number, most)| (0.0..=most).contains(number));
    (are_in_range && numbers[0].fract() == 0.0).then_some(numbers)
}

fn main() {
    let Some([lp_count, start_events, remote, lookahead, end]) = parameters() else {
        eprintln!("usage: heap_phold LPS START_EVENTS REMOTE LOOKAHEAD END");
        eprintln!(
            "LPS is a whole number, REMOTE and LOOKAHEAD are at most 1, and none is negative"
        );
        std::process::exit(2);
    };

    let started = Instant::now();
    let mut lps: Vec<Lp> =
        (0..lp_count as u64).map(|id| Lp { rng: mix(id + 1), handled: 0 }).collect();
    // Non-negative floats order as their bits do. An entry is (time, destination, payload).
    let mut pending = BinaryHeap::new();
    for (id, lp) in lps.iter_mut().enumerate() {
        for _ in 0..start_events as u64 {
            pending.push(Reverse((lp.delay(lookahead).to_bits(), id as u32, 0u64)));
        }
    }

    while let Some(mut next) = pending.peek_mut() {
        let Reverse((bits, id, payload)) = *next;
        let now = f64::from_bits(bits);
        if now >= end {
            break;
        }
        let lp = &mut lps[id as usize];
        lp.handled += 1;
        let to = if lp.uniform() < remote { (lp.uniform() * lp_count) as u32 } else { id };
        *next = Reverse(((now + lp.delay(lookahead)).to_bits(), to, payload + 1));
    }

    let events: u64 = lps.iter().map(|lp| lp.handled).sum();
    let seconds = started.elapsed().as_secs_f64();
    println!(r#"{{"committed_events": {events}, "wall_seconds": {seconds:.4}}}"#);
}
