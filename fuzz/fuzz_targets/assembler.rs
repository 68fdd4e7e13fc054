//! Assembly. The length of the input picks the ISA, and whether the preprocessor runs.

#![no_main]

use std::path::Path;

use proofmark_object::{Options, assemble, read_elf};

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    // The fuzzer has no business reading other files.
    if source.windows(4).any(|word| word.eq_ignore_ascii_case(b"incl") || word.eq_ignore_ascii_case(b"incb")) {
        return;
    }
    let options = Options { isa: ["rv64im", "rv32imc"][source.len() % 2].parse().unwrap(), ..Options::default() };
    match assemble(Path::new(["a.s", "a.S"][source.len() / 2 % 2]), source, &options) {
        Ok(assembly) => _ = assembly.object.to_elf().map(|file| read_elf(&file).unwrap()),
        Err(rejection) => {
            let mut places = rejection.errors.iter().map(|error| error.place);
            assert!(places.all(|place| rejection.files[place.file].text.get(place.range()).is_some()));
        }
    }
});
