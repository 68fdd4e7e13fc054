//! ELF files: the checker's reader, and the linker's.

#![no_main]

use proofmark_check::image::Image;

libfuzzer_sys::fuzz_target!(|file: &[u8]| {
    _ = proofmark_object::read(file);
    match Image::read(file) {
        Err(error) => assert!(error.to_string().bytes().all(|byte| matches!(byte, b' '..=b'~'))),
        Ok((image, _)) => {
            for section in &image.sections {
                assert!(section.bytes.len() as u64 <= section.size);
                // Quoting walks these pieces, which must tile the section.
                let mut offset = 0;
                while offset < section.size {
                    let (start, end) = section.piece(offset);
                    assert!(start == offset && start < end && end <= section.size);
                    offset = end;
                }
            }
        }
    }
});
