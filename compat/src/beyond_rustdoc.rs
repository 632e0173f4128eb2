//! Promises that rustdoc states by way of hidden traits, or not at all.
#![allow(dead_code, reason = "pins are compiled, and never called")]

use valleywarp_core::{Block, Incremental, MAX_WORKERS, State, Store};

fn any_clone_is_a_state<T: Clone + Send>(state: T) -> impl State {
    state
}

fn any_incremental_is_a_state<P: Clone + Send, S: Store>(state: Incremental<P, S>) -> impl State {
    state
}

const _: () = assert!(align_of::<Block<1>>() >= 128 && MAX_WORKERS >= 4096);
