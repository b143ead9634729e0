//! `retrodb import`, run as a user runs it. What it wrote is read back through the library.

mod columns;
mod commits;
mod exports;
mod formats;
mod library;
mod real_files;
mod rows;
mod saved_forms;
mod scratch;
mod times;
