//! Uses every public item of every release, with its signature, fields, variants, traits and variance.
//! If this crate does not compile, some user's does not either.

mod beyond_rustdoc;
mod pins;
