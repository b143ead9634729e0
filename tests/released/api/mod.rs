//! A client that names every public item of the release. Most of it passes by compiling.

// The functions are there to be type-checked, and their signatures are spelled out on purpose.
#![allow(dead_code, clippy::type_complexity)]

mod borrows;
mod data;
mod functions;
mod traits;
