//! Proves every module under `library/`, and writes their pieces for the crate to embed.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::{env, fs, io};

use proofmark_language::Loader;
use proofmark_logic::with_deep_stack;

fn main() -> io::Result<ExitCode> {
    // A link to `library/`, which a package holds a copy of.
    let folder = Path::new("theories");
    println!("cargo::rerun-if-changed={}", folder.display());
    let mut names = Vec::new();
    // Clippy needs only the types of what is written, so it does not wait for the proofs.
    if !cfg!(clippy) {
        find_modules(folder, "", &mut names)?;
    }
    // The trusted modules go first, so that no change to another can touch them.
    names.sort_by_key(|name| (!name.starts_with("trusted."), name.clone()));
    let loader = with_deep_stack(|| {
        let mut loader = Loader::for_library(folder);
        names.iter().for_each(|name| loader.load_library_module(name));
        loader
    });
    let problems = loader.problems();
    if !problems.is_empty() {
        problems.iter().for_each(|problem| eprintln!("{}\n", problem.render(&loader.sources)));
        return Ok(ExitCode::FAILURE);
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    let mut list = String::new();
    for (index, piece) in loader.pieces.iter().enumerate() {
        fs::write(out.join(format!("{index}.piece")), piece.as_bytes())?;
        _ = writeln!(list, r#"include_bytes!(concat!(env!("OUT_DIR"), "/{index}.piece")),"#);
    }
    fs::write(out.join("pieces.rs"), format!("&[\n{list}]\n"))?;
    let mut sources = String::new();
    for name in &names {
        let path = folder.join(name.replace('.', "/")).with_extension("pmk").canonicalize()?;
        _ = writeln!(sources, "({name:?}, include_str!({path:?})),");
    }
    fs::write(out.join("sources.rs"), format!("&[\n{sources}]\n"))?;
    Ok(ExitCode::SUCCESS)
}

/// Adds the names of the modules under `folder`, each after `prefix`.
fn find_modules(folder: &Path, prefix: &str, names: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let name = format!("{prefix}{}", path.file_stem().unwrap_or_default().to_string_lossy());
        if path.is_dir() {
            find_modules(&path, &format!("{name}."), names)?;
        } else if path.extension().is_some_and(|extension| extension == "pmk") {
            names.push(name);
        }
    }
    Ok(())
}
