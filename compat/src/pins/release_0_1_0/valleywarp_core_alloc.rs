//! Written by `freeze/main.py` from the release. Do not edit it to make a change compile.
#![cfg_attr(rustfmt, rustfmt::skip)]

pin!(fn pin<S>(it: std::boxed::Box<S>) -> impl valleywarp_core::Store<Change = <S as valleywarp_core::Store>::Change> where S: valleywarp_core::Store + ?Sized { it });
pin!(fn pin<T>(it: std::vec::Vec<T>) -> impl valleywarp_core::Store<Change = valleywarp_core::VecChange<T>> where T: Send { it });
pin!(fn pin<K, V>(it: std::collections::BTreeMap<K, V>) -> impl valleywarp_core::Store<Change = (K, Option<V>)> where K: Ord + Clone + Send, V: Send { it });
use valleywarp_core::VecChange as _;
pin!(fn pin<T>(it: &mut valleywarp_core::VecChange<T>) { let valleywarp_core::VecChange::Set { 0: field, .. } = it else { return }; let _: *mut usize = &raw mut *field; });
pin!(fn pin<T>(it: &mut valleywarp_core::VecChange<T>) { let valleywarp_core::VecChange::Set { 1: field, .. } = it else { return }; let _: *mut T = &raw mut *field; });
pin!(fn pin<T>(f0: usize, f1: T) -> valleywarp_core::VecChange<T> { valleywarp_core::VecChange::Set(f0, f1) });
pin!(fn pin<T>(it: &mut valleywarp_core::VecChange<T>) { let valleywarp_core::VecChange::Push { 0: field, .. } = it else { return }; let _: *mut T = &raw mut *field; });
pin!(fn pin<T>(f0: T) -> valleywarp_core::VecChange<T> { valleywarp_core::VecChange::Push(f0) });
pin!(fn pin<T>() -> valleywarp_core::VecChange<T> { valleywarp_core::VecChange::Pop });
pin!(fn pin<T>(it: valleywarp_core::VecChange<T>) -> impl Send where T: Send { it });
pin!(fn pin<T>(it: valleywarp_core::VecChange<T>) -> impl Sync where T: Sync { it });
pin!(fn pin<T>(it: valleywarp_core::VecChange<T>) -> impl Unpin where T: Unpin { it });
pin!(fn pin<T>(it: valleywarp_core::VecChange<T>) -> impl std::panic::UnwindSafe where T: std::panic::UnwindSafe { it });
pin!(fn pin<T>(it: valleywarp_core::VecChange<T>) -> impl std::panic::RefUnwindSafe where T: std::panic::RefUnwindSafe { it });
pin!(fn pin<T>(it: valleywarp_core::VecChange<T>) -> impl Clone where T: Clone { it });
pin!(fn pin<T>(it: valleywarp_core::VecChange<T>) -> impl std::fmt::Debug where T: std::fmt::Debug { it });
pin!(fn pin<T>(it: valleywarp_core::VecChange<T>) -> impl PartialEq where T: PartialEq { it });
pin!(fn pin<T>(it: valleywarp_core::VecChange<T>) -> impl Eq where T: Eq { it });
