//! Runs the verifier in a process of its own. So work on old text can be stopped at once, and no input can take the
//! server down.

use std::collections::BTreeMap;
use std::io::{self, Read, Write, stdin, stdout};
use std::path::{Path, PathBuf};
use std::process::{self, Child, Stdio};
use std::sync::Arc;

use proofmark_editor::Language;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::project::Command;
use super::{Arguments, wording};
use crate::Exit;

/// What a worker is to do.
pub struct Order<'a> {
    pub command: &'a Command,
    /// The text of the open files.
    pub buffers: BTreeMap<&'a Path, &'a str>,
    /// To find what is known at this offset of a file, and not to verify.
    pub hover: Option<(&'a Path, usize)>,
}

/// A process that is at work. To drop it is to stop it.
pub struct Worker {
    child: Child,
    /// Holds its temporary files, which it has no time to delete if it is killed.
    _scratch: TempDir,
}

impl Worker {
    /// `answer` gets the result on another thread, or `None` if the process ends without one.
    pub fn start(
        program: &Path,
        Arguments { cc, cflags, .. }: &Arguments,
        Order { command, buffers, hover }: Order<'_>,
        answer: impl FnOnce(Option<Value>) + Send + 'static,
    ) -> io::Result<Self> {
        let (scratch, mut process) = (TempDir::new()?, process::Command::new(program));
        process.args(["lsp", "--worker"]).env("TMPDIR", scratch.path()).stdin(Stdio::piped()).stdout(Stdio::piped());
        process.args(cc.iter().flat_map(|cc| ["--cc".as_ref(), cc.as_os_str()]));
        process.args(cflags.iter().flat_map(|cflags| ["--cflags", cflags]));
        let mut worker = Self { child: process.spawn()?, _scratch: scratch };
        let order = json!([command.folder, command.arguments, buffers, hover]);
        let (input, output) = (worker.child.stdin.as_mut(), worker.child.stdout.take());
        let (input, mut output) = input.zip(output).ok_or(io::ErrorKind::BrokenPipe)?;
        input.write_all(format!("{order}\n").as_bytes())?;
        std::thread::spawn(move || {
            let mut bytes = Vec::new();
            answer(output.read_to_end(&mut bytes).ok().and_then(|_| serde_json::from_slice(&bytes).ok()));
        });
        Ok(worker)
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// The other side: reads an order, and prints its result.
pub fn work(Arguments { cc, cflags, .. }: Arguments) -> Result<Exit, String> {
    type Received = (PathBuf, Vec<String>, BTreeMap<PathBuf, String>, Option<(PathBuf, usize)>);
    let mut line = String::new();
    stdin().read_line(&mut line).map_err(|error| error.to_string())?;
    let (folder, arguments, buffers, hover): Received =
        serde_json::from_str(&line).map_err(|error| error.to_string())?;
    // The input ends when the server does.
    std::thread::spawn(|| {
        _ = io::copy(&mut stdin(), &mut io::sink());
        process::exit(Exit::Unusable as i32)
    });

    let command = Command { folder, arguments };
    let (session, mut job) = command.prepare()?;
    // A compiler that is named by a relative path is meant from where the server runs.
    job.compiler = cc.map(|cc| if cc.components().count() > 1 { std::path::absolute(&cc).unwrap_or(cc) } else { cc });
    job.compiler_flags = cflags.unwrap_or_default();
    _ = std::env::set_current_dir(&command.folder);
    let provided = Arc::make_mut(&mut job.provided);
    for (path, text) in
        buffers.into_iter().filter(|(path, text)| std::fs::read(path).ok().is_none_or(|saved| saved != text.as_bytes()))
    {
        provided.extend(path.strip_prefix(&command.folder).map(|short| (short.to_owned(), text.clone().into_bytes())));
        provided.insert(path, text.into_bytes());
    }
    // Contracts without code are an error only in the last module, so an interface is checked as an import is.
    if job.specs.is_empty() && job.inputs.iter().all(|input| Language::of(input) == Language::Proofmark) {
        let client = PathBuf::from("<client>.pmk");
        provided.insert(client.clone(), Vec::new());
        job.inputs.push(client);
    }
    let result = match hover {
        Some((path, offset)) => {
            let (sources, known) = session.verifier.known(&job, &path, offset);
            wording::hovers(&command.folder, &sources, &known)
        }
        None => wording::findings(&command.folder, &job, &session.verify(&job, &|_| {})),
    };
    write!(stdout(), "{result}").and_then(|()| stdout().flush()).map_err(|error| error.to_string())?;
    Ok(Exit::Proved)
}
