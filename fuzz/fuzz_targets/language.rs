//! The contract language, as a module and as a comment, with the rendering of its errors.

#![no_main]

use proofmark_language::Sources;
use proofmark_language::syntax::{parse_comment, parse_module};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (text, mut sources) = (String::from_utf8_lossy(bytes), Sources::new());
    let file = sources.add("a.pmk", &*text);
    for errors in [parse_module(&text, file).1, parse_comment(&text, file, 0).1] {
        assert!(errors.iter().take(2).all(|error| !error.render(&sources).is_empty()));
    }
});
