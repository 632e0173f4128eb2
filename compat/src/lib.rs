//! Uses every public item of release 0.1.0, with its signature, fields, variants and traits. If this
//! crate does not compile, some user's does not either.

mod beyond_rustdoc;
mod pins;
