//! Finds and runs the user's compilers and assemblers.

use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

/// How much of what a tool says when it fails is shown.
const MAX_SHOWN_LINES: usize = 40;

/// Runs a command with 10 seconds of processor time and 4 GB, since a few macros can expand to anything.
const BOUNDED: &str = r#"ulimit -t 10 2>/dev/null; ulimit -v 4000000 2>/dev/null; LC_ALL=C exec "$0" "$@""#;

pub(crate) fn on_path(name: &str) -> Option<PathBuf> {
    std::env::split_paths(&std::env::var_os("PATH")?).map(|folder| folder.join(name)).find(|path| path.is_file())
}

/// A command that runs a program within those limits, where the system can set them.
pub(crate) fn bounded(program: &Path) -> Command {
    let mut command = Command::new(if cfg!(unix) { Path::new("/bin/sh") } else { program });
    command.args(["-c".as_ref(), BOUNDED.as_ref(), program.as_os_str()].into_iter().filter(|_| cfg!(unix)));
    command.stdin(Stdio::null());
    command
}

/// What a program has printed, or what it said when it failed.
pub(crate) fn printed(program: &Path, output: &Output) -> Result<String, String> {
    if output.status.success() {
        return Ok(String::from_utf8_lossy(&output.stdout).into_owned());
    }
    let messages = String::from_utf8_lossy(&output.stderr);
    let lines: Vec<&str> = messages.trim_end().lines().collect();
    let rest = lines.len().checked_sub(MAX_SHOWN_LINES + 1).map(|rest| format!("\n... and {} more lines", rest + 1));
    let shown = lines[..lines.len().min(MAX_SHOWN_LINES)].join("\n");
    Err(format!("{} failed:\n{shown}{}", program.display(), rest.unwrap_or_default()))
}
