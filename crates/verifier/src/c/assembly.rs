//! Has the user's compiler preprocess a `.S` file, so that the code that is proved is the code that a build assembles.

use std::path::{Path, PathBuf};
use std::process::Output;

use proofmark_object::{Preprocessed, Stretch};

use super::compiler::{Compiler, Language, find_compiler, line_marker};
use crate::Job;

/// As much as the assembler runs.
const MAX_OUTPUT_BYTES: usize = 128 << 20;

/// What the compiler makes of a file. `None` leaves it to the built-in preprocessor: there is no compiler for the
/// target, and the job neither names one nor has flags for one.
pub(crate) fn preprocess(job: &Job, path: &Path) -> Result<Option<Preprocessed>, String> {
    let is_optional = job.compiler.is_none() && job.compiler_flags.is_empty();
    // A pipe has been read to its end.
    if is_optional
        && (find_compiler(proofmark_object::Machine::RiscV).is_none()
            || !path.is_file() && !job.provided.contains_key(path))
    {
        return Ok(None);
    }
    let mut compiler = Compiler::new(job, Language::Assembly(path))?;
    let (plain, _) = compiler.expand(path, &[])?;
    if is_optional && !plain.status.success() && !compiler.knows_target() {
        return Ok(None);
    }
    let (errors, warnings) = messages(&compiler, path, &plain);
    let mut output =
        Preprocessed { plain: stretches(&compiler, path, &plain)?, errors, warnings, ..Default::default() };
    if output.errors.is_empty() {
        compiler.printed(&plain)?;
        let (commented, _) = compiler.expand(path, &["-C", "-dD"])?;
        output.commented = stretches(&compiler, path, &commented)?;
    }
    Ok(Some(output))
}

/// The file that the compiler has a name for, unless `#line` has made that up.
fn source(compiler: &Compiler<'_>, main: &Path, name: &Path) -> Option<PathBuf> {
    let plain = |path: &Path| path.strip_prefix(".").unwrap_or(path).to_owned();
    let is_main = plain(name) == plain(main);
    if is_main { Some(main.to_owned()) } else { compiler.original(name).map(|path| plain(&path)) }
}

/// The output, cut at its line markers.
fn stretches(compiler: &Compiler<'_>, main: &Path, output: &Output) -> Result<Vec<Stretch>, String> {
    if output.stdout.len() > MAX_OUTPUT_BYTES {
        return Err(format!("it expands to more than {} MiB", MAX_OUTPUT_BYTES >> 20));
    }
    let (mut done, mut is_built_in) = (Vec::new(), false);
    let mut current = Stretch { path: main.to_owned(), line: 1, text: Vec::new() };
    for line in output.stdout.split_inclusive(|&byte| byte == b'\n') {
        match line_marker(&String::from_utf8_lossy(line)) {
            Some((line, name, _)) => {
                is_built_in =
                    ["<built-in>", "<command-line>", "<command line>"].iter().any(|own| name == Path::new(own));
                let path = source(compiler, main, &name).unwrap_or_else(|| current.path.clone());
                done.push(std::mem::replace(&mut current, Stretch { path, line, text: Vec::new() }));
            }
            None if is_built_in && line.starts_with(b"#") => {}
            None => current.text.extend(line),
        }
    }
    done.push(current);
    Ok(done)
}

/// The errors that have a place, and what `#warning` says.
fn messages(compiler: &Compiler<'_>, main: &Path, output: &Output) -> (Vec<Stretch>, Vec<Stretch>) {
    let text = String::from_utf8_lossy(&output.stderr);
    let read = |message: &str, kind: &str| {
        let (place, text) = message.split_once(kind)?;
        let (place, last) = place.rsplit_once(':')?;
        let (name, line) =
            place.rsplit_once(':').filter(|(_, line)| line.parse::<usize>().is_ok()).unwrap_or((place, last));
        let path = source(compiler, main, name.as_ref())?;
        Some(Stretch { path, line: line.parse().ok()?, text: text.trim_end_matches(" [-Wcpp]").into() })
    };
    let errors = text.lines().filter_map(|line| read(line, ": error: ").or_else(|| read(line, ": fatal error: ")));
    let warnings = text.lines().filter_map(|line| read(line, ": warning: #warning "));
    (errors.filter(|_| !output.status.success()).collect(), warnings.collect())
}
