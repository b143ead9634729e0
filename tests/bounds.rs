//! A small slice of the `bounds` benchmark: counted work may not grow with the table.

#[path = "../benches/common/mod.rs"]
mod common;
#[path = "../benches/bounds/study/mod.rs"]
mod study;

use clap::ValueEnum;

#[test]
fn work_stays_bounded_and_the_index_shrinks_with_its_table() -> anyhow::Result<()> {
    study::run(study::cases::Case::value_variants(), &[10_000, 50_000])
}
