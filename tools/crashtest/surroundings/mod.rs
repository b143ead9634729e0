//! What goes on around a file that is being written: it is moved, and others read it.

pub mod moves;
mod observer;
#[cfg(unix)]
pub mod processes;
pub mod turns;
