//! `proofmark fmt`.

use std::io::{Write, stdout};
use std::path::{Path, PathBuf};

use proofmark_editor::{Language, format};
use proofmark_language::{Diagnostic, Sources};
use proofmark_object::decode_source;

use crate::{Exit, output, write};

/// Lays out .pmk files: their indentation, and the space between tokens. Line breaks and comments stay.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  proofmark fmt lists.pmk
  proofmark fmt --check *.pmk

Exit status: 0 done, 1 --check found a file to change, 2 unusable input or arguments.")]
pub struct Arguments {
    #[arg(required = true, value_name = "FILE.pmk")]
    files: Vec<PathBuf>,
    /// Change nothing, and list the files that would change
    #[arg(long)]
    check: bool,
}

/// The ways to write a text. A file stays in the one that it has.
const ENCODINGS: [fn(&str) -> Vec<u8>; 6] = [
    |text| text.into(),
    |text| text.chars().map(|c| c as u8).collect(),
    |text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
    |text| text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    |text| text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
    |text| text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
];

pub fn run(Arguments { files, check }: Arguments) -> Exit {
    let (mut sources, mut errors, mut changes) = (Sources::new(), Vec::new(), Vec::new());
    for path in &files {
        match laid_out(path, &mut sources) {
            Ok(bytes) => changes.extend(bytes.map(|bytes| (path, bytes))),
            Err(more) => errors.extend(more),
        }
    }
    for (path, bytes) in &changes {
        if check {
            _ = writeln!(stdout(), "{}", path.display());
        } else if let Err(cause) = write::over(path, bytes) {
            errors.push(Diagnostic::new(format!("cannot write {}: {cause}", path.display())));
        }
    }
    errors.iter().for_each(|error| output::show(error, &sources, "error"));
    match errors.is_empty() {
        true if check && !changes.is_empty() => Exit::NotProved,
        true => Exit::Proved,
        false => Exit::Unusable,
    }
}

/// What a file is to hold, unless it does already.
fn laid_out(path: &Path, sources: &mut Sources) -> Result<Option<Vec<u8>>, Vec<Diagnostic>> {
    let refusal =
        |cause: &dyn std::fmt::Display| vec![Diagnostic::new(format!("cannot format {}: {cause}", path.display()))];
    let found = path.metadata().map_err(|cause| refusal(&cause))?;
    if Language::of(path) != Language::Proofmark || !found.is_file() {
        return Err(refusal(&"it is not a .pmk file"));
    }
    let bytes = proofmark_verifier::read_file(path).map_err(|cause| vec![Diagnostic::new(cause)])?;
    let text = decode_source(&bytes).map_err(|cause| refusal(&cause))?;
    let result = format(&text, sources.add(path.display().to_string(), &text))?;
    let mut ways = ENCODINGS
        .iter()
        .flat_map(|encode| ["", "\u{feff}"].map(|mark| move |text: &str| encode(&format!("{mark}{text}"))));
    let encode =
        ways.find(|encode| encode(&text) == bytes).ok_or_else(|| refusal(&"its encoding could not be kept"))?;
    Ok((result != text).then(|| encode(&result)))
}
