//! `retrodb import`, run as a user runs it. What it wrote is read back through the library.

mod batches;
mod calendar;
mod columns;
mod commits;
mod exports;
mod formats;
mod fuzzed;
mod generated;
mod headers;
mod join;
mod library;
mod limits;
mod places;
mod real_files;
mod replace;
mod round_trips;
mod rows;
mod saved_forms;
mod scratch;
mod times;
mod trackers;
