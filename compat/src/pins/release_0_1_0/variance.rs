//! Written by `freeze/main.py` from the release. Do not edit it to make a change compile.
#![cfg_attr(rustfmt, rustfmt::skip)]

pin!(fn pin<'long, 'short, T>(it: valleywarp_arena::CachePadded<&'long T>) -> valleywarp_arena::CachePadded<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_arena::FixedVec<'long, T>) -> valleywarp_arena::FixedVec<'short, T> where 'long: 'short { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_arena::Loan<'long, T>) -> valleywarp_arena::Loan<'short, T> where 'long: 'short { it });
pin!(fn pin<'long, 'short>(it: valleywarp_arena::Memory<'long>) -> valleywarp_arena::Memory<'short> where 'long: 'short { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_arena::Pool<'long, T>) -> valleywarp_arena::Pool<'short, T> where 'long: 'short { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_arena::Pools<'long, T>) -> valleywarp_arena::Pools<'short, T> where 'long: 'short { it });
pin!(fn pin<'long, 'short, K, T>(it: valleywarp_arena::ValleyList<'long, K, T>) -> valleywarp_arena::ValleyList<'short, K, T> where 'long: 'short { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_core::Config<'long, T>) -> valleywarp_core::Config<'short, T> where 'long: 'short { it });
pin!(fn pin<'long, 'short, 'p, T>(it: valleywarp_core::Config<'p, &'long T>) -> valleywarp_core::Config<'p, &'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, C, S>(it: valleywarp_core::Incremental<&'long C, S>) -> valleywarp_core::Incremental<&'short C, S> where 'long: 'short, C: 'static { it });
pin!(fn pin<'long, 'short, C, S>(it: valleywarp_core::Incremental<C, &'long S>) -> valleywarp_core::Incremental<C, &'short S> where 'long: 'short, S: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_core::Moment<&'long T>) -> valleywarp_core::Moment<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, A, B>(it: valleywarp_core::PairChange<&'long A, B>) -> valleywarp_core::PairChange<&'short A, B> where 'long: 'short, A: 'static { it });
pin!(fn pin<'long, 'short, A, B>(it: valleywarp_core::PairChange<A, &'long B>) -> valleywarp_core::PairChange<A, &'short B> where 'long: 'short, B: 'static { it });
pin!(fn pin<'long, 'short>(it: valleywarp_core::Placement<'long>) -> valleywarp_core::Placement<'short> where 'long: 'short { it });
pin!(fn pin<'long, 'short, M>(it: valleywarp_core::Probe<'long, M>) -> valleywarp_core::Probe<'short, M> where 'long: 'short { it });
pin!(fn pin<'long, 'short, 'm, M>(it: valleywarp_core::Probe<'m, &'long M>) -> valleywarp_core::Probe<'m, &'short M> where 'long: 'short, M: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_core::Progress<'long, T>) -> valleywarp_core::Progress<'short, T> where 'long: 'short { it });
pin!(fn pin<'long, 'short, 'p, T>(it: valleywarp_core::Progress<'p, &'long T>) -> valleywarp_core::Progress<'p, &'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_core::Summary<&'long T>) -> valleywarp_core::Summary<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_core::VecChange<&'long T>) -> valleywarp_core::VecChange<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, M>(it: valleywarp::Simulation<'long, M>) -> valleywarp::Simulation<'short, M> where M: valleywarp_core::Model, 'long: 'short { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp::Snapshot<&'long T>) -> valleywarp::Snapshot<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, M>(it: valleywarp_cli::Tuner<'long, M>) -> valleywarp_cli::Tuner<'short, M> where M: valleywarp_core::Model, 'long: 'short { it });
