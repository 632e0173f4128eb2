//! Written by `freeze/main.py` from the release. Do not edit it to make a change compile.
#![cfg_attr(rustfmt, rustfmt::skip)]

pin!(fn pin<'long, 'short, T>(it: valleywarp_core::DequeChange<&'long T>) -> valleywarp_core::DequeChange<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_core::SetChange<&'long T>) -> valleywarp_core::SetChange<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short>(it: valleywarp_core::checkpoint::Notes<'long>) -> valleywarp_core::checkpoint::Notes<'short> where 'long: 'short { it });
pin!(fn pin<'long, 'short, S, M>(it: valleywarp_kit::Envelope<&'long S, M>) -> valleywarp_kit::Envelope<&'short S, M> where 'long: 'short, S: 'static { it });
pin!(fn pin<'long, 'short, S, M>(it: valleywarp_kit::Envelope<S, &'long M>) -> valleywarp_kit::Envelope<S, &'short M> where 'long: 'short, M: 'static { it });
pin!(fn pin<'long, 'short, S>(it: valleywarp_kit::Group<&'long S>) -> valleywarp_kit::Group<&'short S> where 'long: 'short, S: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_kit::Heap<&'long T>) -> valleywarp_kit::Heap<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_kit::HeapChange<&'long T>) -> valleywarp_kit::HeapChange<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, J>(it: valleywarp_kit::QueueFull<&'long J>) -> valleywarp_kit::QueueFull<&'short J> where 'long: 'short, J: 'static { it });
pin!(fn pin<'long, 'short, T, J>(it: valleywarp_kit::Visit<&'long T, J>) -> valleywarp_kit::Visit<&'short T, J> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, T, J>(it: valleywarp_kit::Visit<T, &'long J>) -> valleywarp_kit::Visit<T, &'short J> where 'long: 'short, J: 'static { it });
pin!(fn pin<'long, 'short, 'c, D>(it: valleywarp_kit::prelude::MemberContext<'long, 'c, D>) -> valleywarp_kit::prelude::MemberContext<'short, 'c, D> where D: valleywarp_kit::prelude::DynamicModel, 'long: 'short { it });
pin!(fn pin<'long, 'short, T, J>(it: valleywarp_kit::prelude::Notice<&'long T, J>) -> valleywarp_kit::prelude::Notice<&'short T, J> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, T, J>(it: valleywarp_kit::prelude::Notice<T, &'long J>) -> valleywarp_kit::prelude::Notice<T, &'short J> where 'long: 'short, J: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_kit::prelude::Periodic<&'long T>) -> valleywarp_kit::prelude::Periodic<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, T, J>(it: valleywarp_kit::prelude::Request<&'long T, J>) -> valleywarp_kit::prelude::Request<&'short T, J> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, T, J>(it: valleywarp_kit::prelude::Request<T, &'long J>) -> valleywarp_kit::prelude::Request<T, &'short J> where 'long: 'short, J: 'static { it });
pin!(fn pin<'long, 'short, T, J>(it: valleywarp_kit::prelude::Resource<&'long T, J>) -> valleywarp_kit::prelude::Resource<&'short T, J> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, T, J>(it: valleywarp_kit::prelude::Resource<T, &'long J>) -> valleywarp_kit::prelude::Resource<T, &'short J> where 'long: 'short, J: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp_kit::prelude::Shared<&'long T>) -> valleywarp_kit::prelude::Shared<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short, R>(it: valleywarp::FinishedRun<&'long R>) -> valleywarp::FinishedRun<&'short R> where 'long: 'short, R: 'static { it });
pin!(fn pin<'long, 'short, T>(it: valleywarp::Pause<&'long T>) -> valleywarp::Pause<&'short T> where 'long: 'short, T: 'static { it });
pin!(fn pin<'long, 'short>(it: valleywarp::Replication<'long>) -> valleywarp::Replication<'short> where 'long: 'short { it });
pin!(fn pin<'long, 'short, R>(it: valleywarp::ReplicationResults<&'long R>) -> valleywarp::ReplicationResults<&'short R> where 'long: 'short, R: 'static { it });
