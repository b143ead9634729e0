//! Fuzzes the decoders of pages, and the queries and checkers on what they accept.

#![no_main]

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    retrodb_fuzz::pages(input);
});
