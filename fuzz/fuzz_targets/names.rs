#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| bddarc_fuzz::check_names(bytes));
