//! The commands that verify the open files: which are due, and which of their results are still true.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::project::Command;

/// How long the typing must have stopped.
const PAUSE: Duration = Duration::from_millis(200);

/// Diagnostics by file.
pub type Found = BTreeMap<PathBuf, Vec<Value>>;

#[derive(Default)]
struct Check {
    /// The open files that it is for.
    owners: BTreeSet<PathBuf>,
    /// The files that its last run has read, if that is all of them.
    read: Option<BTreeSet<PathBuf>>,
    found: Found,
    /// It is set from a change of its input until a run that started after the change has ended.
    due: Option<Instant>,
}

#[derive(Default)]
pub struct Checks(BTreeMap<Command, Check>);

impl Checks {
    /// Sets the commands, each with an open file that it is for. Returns the files that lose diagnostics.
    pub fn keep(&mut self, wanted: Vec<(Command, PathBuf)>) -> BTreeSet<PathBuf> {
        self.0.values_mut().for_each(|check| check.owners.clear());
        for (command, owner) in wanted {
            let new = || Check { due: Some(Instant::now()), ..Check::default() };
            self.0.entry(command).or_insert_with(new).owners.insert(owner);
        }
        self.0
            .extract_if(.., |_, check| check.owners.is_empty())
            .flat_map(|(_, check)| check.found.into_keys())
            .collect()
    }

    /// Notes that the text of a file has changed, or else that any may have. The file's own commands go first.
    pub fn touch(&mut self, path: Option<&Path>) {
        let now = Instant::now();
        for check in self.0.values_mut() {
            let is_own = path.is_some_and(|path| check.owners.contains(path));
            let is_read = path.zip(check.read.as_ref()).is_none_or(|(path, read)| read.contains(path));
            if is_own || is_read || check.due.is_some() {
                check.due = Some(now + PAUSE + Duration::from_millis((!is_own).into()));
            }
        }
    }

    /// The command to run next, and when.
    pub fn next(&self) -> Option<(Instant, &Command)> {
        self.0.iter().filter_map(|(command, check)| Some((check.due?, command))).min()
    }

    /// The first command that is for a file, or else that reads it.
    pub fn command_for(&self, path: &Path) -> Option<&Command> {
        let reader = || self.0.iter().find(|(_, check)| check.read.as_ref().is_some_and(|read| read.contains(path)));
        self.0.iter().find(|(_, check)| check.owners.contains(path)).or_else(reader).map(|(command, _)| command)
    }

    pub fn owners(&self, command: &Command) -> impl Iterator<Item = &PathBuf> {
        self.0.get(command).into_iter().flat_map(|check| &check.owners)
    }

    /// Takes the result of a run whose input has not changed since it started. Returns the files that it bears on.
    pub fn finish(&mut self, command: &Command, found: Found, read: Option<BTreeSet<PathBuf>>) -> BTreeSet<PathBuf> {
        let Some(check) = self.0.get_mut(command) else { return BTreeSet::new() };
        let earlier = std::mem::replace(&mut check.found, found);
        (check.read, check.due) = (read, None);
        earlier.into_keys().chain(check.found.keys().chain(&check.owners).cloned()).collect()
    }

    /// What the runs whose input has not changed have found in a file.
    pub fn diagnostics(&self, path: &Path) -> impl Iterator<Item = &Value> {
        self.0.values().filter(|check| check.due.is_none()).filter_map(move |check| check.found.get(path)).flatten()
    }
}
