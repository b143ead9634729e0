//! Fuzzes the importer's reading of delimited text.

#![no_main]

#[path = "../../tests/import/fuzzed.rs"]
mod fuzzed;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    fuzzed::read("delimited", input);
});
