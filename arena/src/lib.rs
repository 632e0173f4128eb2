//! Fixed buffers in caller-given memory.
#![no_std]
