//! Written by `freeze/main.py` from the release. Do not edit it to make a change compile.
#![cfg_attr(rustfmt, rustfmt::skip)]

pin!(fn pin<'e0, T>(it: valleywarp_arena::FixedVec<'e0, T>) -> impl Send where T: Send { it });
pin!(fn pin<'e0, T>(it: valleywarp_arena::FixedVec<'e0, T>) -> impl Sync where T: Sync { it });
pin!(fn pin<'e0, T>(it: valleywarp_arena::Loan<'e0, T>) -> impl std::fmt::Debug where T: std::fmt::Debug { it });
pin!(fn pin<'e0, T>(it: valleywarp_arena::Pool<'e0, T>) -> impl std::fmt::Debug { it });
pin!(fn pin<'e0, T>(it: valleywarp_arena::Pools<'e0, T>) -> impl std::fmt::Debug { it });
pin!(fn pin<'e0, K, T>(it: valleywarp_arena::ValleyList<'e0, K, T>) -> impl std::fmt::Debug { it });
