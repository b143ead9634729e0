//! Holds `FORMAT.md` true, for each format version.

#[path = "../storage/dump.rs"]
mod dump;

mod cursor;
mod example;
mod fixture;
mod pages;
mod reader;
