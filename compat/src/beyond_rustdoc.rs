//! Promises that rustdoc states by way of hidden traits, or not at all.
#![allow(dead_code, reason = "pins are compiled, and never called")]

use valleywarp_core::{Block, Incremental, MAX_WORKERS, State, Store};

fn any_clone_is_a_state<T: Clone + Send>(state: T) -> impl State {
    state
}

fn any_incremental_is_a_state<P: Clone + Send, S: Store>(state: Incremental<P, S>) -> impl State {
    state
}

#[cfg(feature = "std")]
fn the_prelude_has_the_methods_of_rand(rng: &mut valleywarp::LpRng, items: &mut [u8]) {
    use valleywarp::prelude::*;
    let _: f64 = rng.random();
    let _: f64 = valleywarp::rand_distr::Exp1.sample(rng);
    let _: Option<&u8> = items.choose(rng);
    items.shuffle(rng);
}

#[cfg(feature = "std")]
mod combined {
    pub(super) struct Both {
        one: Vec<u8>,
        other: [u8; 2],
    }

    valleywarp_kit::combine_stores! {
        /// It takes attributes and a visibility.
        #[derive(Debug)]
        pub(super) enum Change for Both {
            /// So do the variants.
            One(one: Vec<u8>),
            Other(other: [u8; 2]),
        }
    }

    fn is_a_store(both: Both) -> impl valleywarp_core::Store<Change = Change> {
        both
    }
}

const _: () = assert!(align_of::<Block<1>>() >= 128 && MAX_WORKERS >= 4096);
