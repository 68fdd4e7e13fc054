//! What people see while they work: colour, progress, and `--watch`.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::sync::mpsc::channel;
use std::time::Duration;

use crate::Scratch;

const ESCAPE: char = '\x1b';

/// What a command prints to a terminal.
fn on_terminal(scratch: &Scratch, command: &str) -> String {
    let command = command.replace("proofmark", env!("CARGO_BIN_EXE_proofmark"));
    let mut script = scratch.command("script");
    script.args(["--quiet", "--command", &command, "/dev/null"]).env("TERM", "xterm").env_remove("NO_COLOR");
    String::from_utf8(script.output().unwrap().stdout).unwrap()
}

#[test]
fn colour_is_for_terminals_that_do_not_refuse_it() {
    let scratch = Scratch::new();
    scratch.write("code.s", "unknown a0");
    assert!(on_terminal(&scratch, "proofmark verify code.s").contains("\x1b[1m"));
    for command in ["NO_COLOR=1 proofmark verify code.s", "proofmark verify code.s 2>&1 | cat"] {
        let shown = on_terminal(&scratch, command);
        assert!(shown.contains("error") && !shown.contains("\x1b[1m"), "{shown}");
    }
}

#[test]
fn long_work_shows_its_progress_on_a_terminal_alone() {
    let scratch = Scratch::new();
    // The work is long because its input comes late.
    let slowly = "mkfifo $$.s; (sleep 1; echo '/*@ fn f() */ f: ret') > $$.s & NO_COLOR=1 proofmark verify $$.s";
    let shown = on_terminal(&scratch, slowly);
    assert!(
        shown.contains("] reading") && shown.ends_with("\x1b[2Kproved   f (1 instruction, stack 0)\r\n"),
        "{shown:?}"
    );
    let piped = on_terminal(&scratch, &format!("{slowly} 2>&1 | cat"));
    assert!(piped.starts_with("proved") && !piped.contains(ESCAPE), "{piped:?}");
}

struct Killed(Child);

impl Drop for Killed {
    fn drop(&mut self) {
        _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

#[test]
fn watching_follows_the_files_that_a_source_names() {
    let scratch = Scratch::new();
    scratch.write("code.s", ".include \"value.inc\"\n/*@ fn f() -> u8 ensures result == 1 */ f: li a0, VALUE\n ret");
    let watcher = scratch.caching("--watch --json").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let (mut watcher, (sender, lines)) = (Killed(watcher.unwrap()), channel());
    let (reports, notes) = (watcher.0.stdout.take().unwrap(), watcher.0.stderr.take().unwrap());
    std::thread::spawn(move || {
        let waits = BufReader::new(notes).lines().map_while(Result::ok).filter(|line| line.starts_with("watching"));
        BufReader::new(reports).lines().map_while(Result::ok).zip(waits).try_for_each(|(line, _)| sender.send(line))
    });
    // A file that is caught half written may add a report.
    let wait_for = |words: &str| while !lines.recv_timeout(Duration::from_secs(120)).expect(words).contains(words) {};
    wait_for("cannot find the file");
    for (value, words) in [("1", r#""cached":false"#), ("22", "refuted"), ("1", r#""cached":true"#)] {
        scratch.write("value.inc", format!(".equ VALUE, {value}"));
        wait_for(words);
    }
}
