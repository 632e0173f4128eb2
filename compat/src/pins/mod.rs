//! One folder for each release, one file for each crate, and one line for each promise.
#![allow(dead_code, unused_imports, clippy::all, reason = "pins are compiled, and never called")]
#![deny(ambiguous_glob_imports)]

/// Gives its items a scope of their own, so that they need no unique names.
macro_rules! pin {
    ($($item:item)*) => { const _: () = { $($item)* }; };
}

/// Two globs may bring in one name only if it is one item.
macro_rules! same_item {
    ($one:path, $other:path) => {
        const _: () = {
            mod one {
                pub(crate) use $one as It;
            }
            mod other {
                pub(crate) use $other as It;
            }
            use It as _;
            use {one::*, other::*};
        };
    };
}

mod release_0_1_0;
mod release_0_1_1;
