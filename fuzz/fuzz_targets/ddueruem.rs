#![no_main]

use bddarc::Format;
use libfuzzer_sys::{Corpus, fuzz_target};

fuzz_target!(|file: &[u8]| -> Corpus { bddarc_fuzz::check_file(file, &[Format::Ddueruem]) });
