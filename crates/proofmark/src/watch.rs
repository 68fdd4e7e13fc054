//! Repeats some work whenever a file that it read changes.
//!
//! It polls: the files are few, editors replace them in many ways, and network file systems send no events.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{Write, stderr, stdout};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

const POLL: Duration = Duration::from_millis(100);

/// What changes when a file is written, replaced or deleted, or a folder gets another file.
#[derive(Clone, Copy, PartialEq)]
struct Stamp {
    modified: SystemTime,
    created: Option<SystemTime>,
    size: u64,
}

type Stamps = BTreeMap<PathBuf, Option<Stamp>>;

fn stamp(path: &Path) -> Option<Stamp> {
    let found = path.metadata().ok()?;
    Some(Stamp { modified: found.modified().ok()?, created: found.created().ok(), size: found.len() })
}

fn stamps<'a>(paths: impl IntoIterator<Item = &'a PathBuf>) -> Stamps {
    paths.into_iter().map(|path| (path.clone(), stamp(path))).collect()
}

/// `work` returns the paths to watch. Only a signal ends this.
pub fn for_ever(mut work: impl FnMut() -> BTreeSet<PathBuf>) -> ! {
    let mut before = Stamps::new();
    loop {
        let start = SystemTime::now();
        let mut seen = stamps(&work());
        _ = stdout().flush();
        _ = writeln!(stderr(), "watching for changes; Ctrl-C stops");
        // A change during the work counts too. For a file that was not known before, only its time can tell.
        for (path, stamp) in &mut seen {
            let is_recent = |stamp: &Stamp| (start..SystemTime::now()).contains(&stamp.modified);
            *stamp = before.get(path).copied().unwrap_or(stamp.filter(|stamp| !is_recent(stamp)));
        }
        // An editor may save in several steps, so the files must also have come to rest.
        before = seen.clone();
        loop {
            std::thread::sleep(POLL);
            let last = std::mem::replace(&mut before, stamps(seen.keys()));
            if before != seen && before == last {
                break;
            }
        }
    }
}
