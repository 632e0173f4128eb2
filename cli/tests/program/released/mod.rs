//! What release 0.1.0 promised: its flags, JSON fields, exit statuses and results.
//!
//! The expected values are those of the released program. A later release adds to them, and never
//! edits or removes one: a failure here means that a user's script or stored result would break.
//! The hidden `stress` models promise nothing, and are left out.

mod fields;
mod flags;
mod results;
mod statuses;

/// Each released model, small, with each of its flags away from the default.
const MODELS: [&str; 6] = [
    "phold --lps 9 --start-events 2 --remote 0.7 --lookahead 0.3",
    "airport --airports 6 --aircraft 3 --routes 3 --runway-minutes 4.5 --ground-minutes 33 \
     --flight-minutes 71 --flight-spread-minutes 19",
    "pcs --width 3 --height 2 --portables 3 --channels 2 --call-seconds 170 --idle-seconds 700 \
     --mobility 0.3",
    "pcs-hex --dimension 2 --channels 6 --erlangs 4.5 --call-seconds 90 --max-speed 130",
    "sxn --rows 4 --columns 3 --load 0.6 --buffer 1 --packets 150",
    "hypercube --dimension 3 --jobs 4 --high-priority 0.3",
];
