//! Proves one module, with its imports, from source: a quick loop for work on the library.
//!
//! `cargo run -p proofmark-language --example prove -- FILE.pmk` prints every failure, then the slow or large items,
//! then the size of the certificate for all that the file proves. A file outside `library/` is read as a user's, with
//! XLEN 64.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::{Duration, Instant};

use proofmark_language::{FIRST_MODULES, Loader, Options, syntax};
use proofmark_logic::{link, replay, with_deep_stack};

const SLOW: Duration = Duration::from_millis(50);
const LONG: usize = 3000;

fn main() -> ExitCode {
    let Some(file) = std::env::args_os().nth(1).and_then(|file| PathBuf::from(file).canonicalize().ok()) else {
        eprintln!("usage: prove FILE.pmk");
        return ExitCode::from(2);
    };
    if with_deep_stack(|| report(&load(&file))) { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn load(file: &Path) -> Loader {
    let own = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../library");
    let folder = file.ancestors().find(|folder| folder.join("foundations.pmk").is_file());
    let mut library = Loader::for_library(folder.unwrap_or(&own));
    if let Some(relative) = folder.and_then(|folder| file.strip_prefix(folder).ok()) {
        library.load_library_module(&relative.with_extension("").to_string_lossy().replace('/', "."));
        return library;
    }
    let (items, _) = syntax::parse_module(&std::fs::read_to_string(file).unwrap_or_default(), Default::default());
    let imports = items.iter().filter(|item| matches!(item, syntax::Item::Import(_))).map(|item| &item.name().text[..]);
    for name in FIRST_MODULES.into_iter().chain(imports) {
        if own.join(name.replace('.', "/")).with_extension("pmk").is_file() {
            library.load_library_module(name);
        }
    }
    library.problems().iter().for_each(|problem| eprintln!("{}\n", problem.render(&library.sources)));
    let options = Options { xlen: Some(64), constants: Vec::new() };
    let mut loader = Loader::new(library.pieces, library.sources, options, Vec::new());
    loader.load_file(file);
    loader
}

fn report(loader: &Loader) -> bool {
    let problems = loader.problems();
    problems.iter().for_each(|problem| println!("{}\n", problem.render(&loader.sources)));
    let Some(module) = loader.modules.last() else { return false };
    let earlier = loader.modules[..loader.modules.len() - 1].iter().flat_map(|module| &module.theorems);
    let size = |claims: &[(&str, &str)]| link(&loader.pieces, claims).expect("the theorems are stored").len();
    let mut all: Vec<(&str, &str)> = earlier.map(|key| ("", &key[..])).collect();
    let (mut keys, mut before) = (module.theorems.iter(), size(&all));
    for outcome in &module.outcomes {
        all.extend(outcome.is_proved().then(|| keys.next()).flatten().map(|key| ("", &key[..])));
        let bytes = size(&all) - before;
        before += bytes;
        if outcome.time >= SLOW || bytes >= LONG {
            println!("{:>6} ms {bytes:>7} bytes  {}", outcome.time.as_millis(), outcome.name);
        }
    }
    let claims: Vec<(&str, &str)> = module.theorems.iter().map(|key| ("", &key[..])).collect();
    let certificate = link(&loader.pieces, &claims).expect("the theorems are stored");
    let start = Instant::now();
    let replayed = replay(&certificate).map(drop);
    let (proved, all) = (claims.len(), module.outcomes.len());
    let time: Duration = module.outcomes.iter().map(|outcome| outcome.time).sum();
    println!(
        "{proved} of {all} proved in {time:.0?}; {} bytes, replayed in {:.0?}",
        certificate.len(),
        start.elapsed()
    );
    replayed.inspect_err(|error| println!("the certificate is rejected: {error:?}")).is_ok() && problems.is_empty()
}
