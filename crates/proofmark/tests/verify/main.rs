//! Tests of the `proofmark` command, as users run it.

mod assurance;
mod binaries;
mod builds;
mod c;
mod cache;
mod collectors;
mod command;
mod control;
mod conventions;
mod emulator;
mod failures;
mod firmware;
mod formatting;
mod hardware;
mod heap;
mod install;
mod limits;
mod link;
mod lsp;
mod machines;
mod manual;
mod mutants;
mod preprocessor;
mod programs;
mod proofs;
mod real_files;
mod reports;
mod stability;
mod tactics;
mod terminal;
mod testing;
mod words;

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The files of a folder of the repository that have an extension, in order.
fn files(folder: &str, extension: &str) -> Vec<PathBuf> {
    let all = std::fs::read_dir(root().join(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut found: Vec<PathBuf> = all.filter(|path| path.extension().is_some_and(|found| found == extension)).collect();
    found.sort();
    assert!(!found.is_empty(), "{folder} has no .{extension} file");
    found
}

/// A folder to run commands in.
struct Scratch(TempDir);

/// What `verify --json -o` did.
struct Verified {
    status: i32,
    json: Value,
    file: Option<Vec<u8>>,
}

impl Scratch {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        std::fs::write(self.path(name), contents).unwrap();
        self.path(name)
    }

    /// A command that has this folder for its home, and proves everything afresh.
    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).env("HOME", self.0.path()).env("PROOFMARK_CACHE", "off");
        command.env_remove("XDG_CACHE_HOME").env_remove("XDG_STATE_HOME").env_remove("PROOFMARK_CACHE_MB");
        command
    }

    fn run(&self, program: &str, arguments: &[impl AsRef<OsStr>]) -> Output {
        let output = self.command(program).args(arguments).output();
        output.unwrap_or_else(|error| panic!("cannot run {program}, which scripts/test installs: {error}"))
    }

    /// Runs a tool that must succeed, and returns what it prints.
    fn tool(&self, command: &str) -> String {
        let words: Vec<&str> = command.split_whitespace().collect();
        let output = self.run(words[0], &words[1..]);
        assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap().trim().to_owned()
    }

    fn proofmark(&self, arguments: &[impl AsRef<OsStr>]) -> Output {
        self.run(env!("CARGO_BIN_EXE_proofmark"), arguments)
    }

    fn verify(&self, file: &Path, more: &[&str]) -> Verified {
        let name = file.to_str().unwrap();
        let machines =
            [(".rv32.", ["--march", "rv32im"]), (".a64.", ["--march", "aarch64"]), (".x64.", ["--march", "x86-64"])];
        let named = machines.iter().find(|machine| name.contains(machine.0) && !more.contains(&"--march"));
        let march = named.map_or(&[][..], |machine| &machine.1);
        let output: &[&str] = if name.ends_with(".pmk") { &[] } else { &["-o", "certified"] };
        _ = std::fs::remove_file(self.path("certified"));
        self.verified(&self.proofmark(&[&["verify", name, "--json"], march, output, more].concat()))
    }

    fn verified(&self, output: &Output) -> Verified {
        let json = serde_json::from_slice(&output.stdout);
        let json = json.unwrap_or_else(|_| panic!("{}", String::from_utf8_lossy(&output.stderr)));
        Verified { status: output.status.code().unwrap(), json, file: std::fs::read(self.path("certified")).ok() }
    }

    /// Verifies a file that may use the runtime's macros and interfaces.
    fn verify_on_runtime(&self, file: &Path, more: &[&str]) -> Verified {
        self.verify(file, &[&["-I", root().join("runtime").to_str().unwrap()], more].concat())
    }

    /// Verifies one function of a file of the repository, with one piece of its text replaced.
    fn verify_changed(&self, file: &str, function: &str, old: &str, new: &str) -> Verified {
        let (path, name) = (root().join(file), Path::new(file).file_name().unwrap().to_str().unwrap());
        let text = std::fs::read_to_string(&path).unwrap();
        assert_eq!(text.matches(old).count(), 1, "{file}: {old}");
        let more = ["--function", function, "-I", path.parent().unwrap().to_str().unwrap()];
        self.verify_on_runtime(&self.write(name, text.replace(old, new)), &more)
    }

    fn verify_text(&self, source: &str) -> Verified {
        self.verify(&self.write("code.s", source), &[])
    }
}

impl Verified {
    fn results(&self) -> &[Value] {
        self.json["results"].as_array().unwrap()
    }

    fn result(&self, name: &str) -> &Value {
        self.results().iter().find(|result| result["name"] == name).unwrap_or_else(|| panic!("no result for {name}"))
    }

    /// Every error and failure, as it is shown to people.
    fn messages(&self) -> String {
        let failures = self.results().iter().flat_map(|result| result["failures"].as_array().unwrap());
        failures
            .chain(self.json["errors"].as_array().unwrap())
            .map(|found| found["rendered"].as_str().unwrap())
            .collect()
    }

    /// Requires that a function is not proved, and that the messages say so much.
    #[track_caller]
    fn refused(&self, function: &str, words: &str) {
        let messages = self.messages();
        assert!(self.status == 1 && self.file.is_none(), "status {}: {messages}", self.status);
        assert!(self.result(function)["status"] != "proved" && messages.contains(words), "{words}: {messages}");
    }

    /// Requires that everything is proved and that the checker accepts the file.
    #[track_caller]
    fn accepted(&self) -> proofmark_check::Accepted {
        assert_eq!(self.status, 0, "{}", self.messages());
        proofmark_logic::with_deep_stack(|| proofmark_check::check(self.file.as_ref().unwrap())).unwrap()
    }
}
