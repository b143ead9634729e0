//! Fuzzes the importer's reading of JSON and the formats that are made of it.

#![no_main]

#[path = "../../tests/import/fuzzed.rs"]
mod fuzzed;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    fuzzed::read("json", input);
});
