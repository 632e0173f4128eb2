//! What releases 0.1.0 and 0.1.1 promised: flags, JSON fields, exit statuses, results and checkpoints.
//!
//! The expected values are those of the released programs. A later release adds to them, and never
//! edits or removes one: a failure here means that a user's script or stored result would break.
//! The hidden models of `bench` promise nothing, and are left out.

mod checkpoints;
mod expected;
mod fields;
mod flags;
mod results;
mod statuses;

/// Each released model, small, with each of its flags away from the default.
const MODELS: [&str; 8] = [
    "phold --lps 9 --start-events 2 --remote 0.7 --lookahead 0.3",
    "airport --airports 6 --aircraft 3 --routes 3 --runway-minutes 4.5 --ground-minutes 33 \
     --flight-minutes 71 --flight-spread-minutes 19",
    "pcs --width 3 --height 2 --portables 3 --channels 2 --call-seconds 170 --idle-seconds 700 \
     --mobility 0.3",
    "pcs-hex --dimension 2 --channels 6 --erlangs 4.5 --call-seconds 90 --max-speed 130",
    "sxn --rows 4 --columns 3 --load 0.6 --buffer 1 --packets 150",
    "hypercube --dimension 3 --jobs 4 --high-priority 0.3",
    // Since 0.1.1.
    "epidemic --vertices 60 --mean-degree 5 --transmission-rate 0.7 --infectious-time 1.5 \
     --immune-time 30 --initial-infected 4",
    "logic --gates 40 --cycles 12 --delays varied --block-size 16",
];
