//! Fuzzes the importer's reading of GPX.

#![no_main]

#[path = "../../tests/import/fuzzed.rs"]
mod fuzzed;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    fuzzed::read("gpx", input);
});
