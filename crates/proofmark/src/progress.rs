//! A line on the terminal that shows how far long work has come.

use std::io::{IsTerminal, stderr};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use proofmark_verifier::Progress;

/// Work that ends sooner shows nothing.
const DELAY: Duration = Duration::from_millis(400);
const TICK: Duration = Duration::from_millis(100);

/// Runs some work, which says what it starts. The line is gone when it ends.
pub fn shown<T>(work: impl FnOnce(&(dyn Fn(Progress<'_>) + Sync)) -> T) -> T {
    if !stderr().is_terminal() {
        return work(&|_| {});
    }
    let style =
        ProgressStyle::with_template("{elapsed:>3} [{bar:24}] {wide_msg}").expect("the template is well formed");
    let bar =
        &ProgressBar::with_draw_target(Some(1), ProgressDrawTarget::hidden()).with_style(style.progress_chars("=> "));
    let (working, ended) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            if ended.recv_timeout(DELAY) == Err(RecvTimeoutError::Timeout) {
                bar.set_draw_target(ProgressDrawTarget::stderr());
                bar.tick();
                while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    bar.tick();
                }
                bar.finish_and_clear();
            }
        });
        let result = work(&|progress| match progress {
            Progress::Lemmas => bar.set_message("reading, and proving lemmas"),
            Progress::Function { name, done, total } => {
                // The check is the last step.
                bar.set_length(total as u64 + 1);
                bar.set_position(done as u64);
                bar.set_message(format!("{done}/{total} {}", name.escape_debug()));
            }
            Progress::Checking => {
                bar.set_position(bar.length().unwrap_or(1) - 1);
                bar.set_message("checking the proofs");
            }
        });
        drop(working);
        result
    })
}
