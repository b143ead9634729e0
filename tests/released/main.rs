//! What the first release promised to programs: its Rust API, and the files that it wrote.
//!
//! A change that fails here breaks a user, so mend the change and not the test. The command is held
//! by `tests/cli/scripts/released/`.

mod answers;
mod api;
mod files;
