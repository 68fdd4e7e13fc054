//! Starts and stops the workers, and takes their results.

use lsp_server::{Notification, Request};
use serde_json::{Value, json};

use super::{Event, Place, Server, Task};
use crate::lsp::checks::Found;
use crate::lsp::project::Command;
use crate::lsp::wording;
use crate::lsp::worker::{Order, Worker};

impl Server<'_> {
    pub(super) fn start<Purpose>(
        &mut self,
        command: &Command,
        hover: Option<&Place>,
        purpose: Purpose,
    ) -> std::io::Result<Task<Purpose>> {
        self.started += 1;
        let (number, events) = (self.started, self.events.clone());
        let buffers = self.buffers.iter().map(|(path, buffer)| (&**path, &*buffer.text)).collect();
        let order = Order { command, buffers, hover: hover.map(|place| (&*place.path, place.offset)) };
        let worker = Worker::start(&self.program, &self.arguments, order, move |result| {
            _ = events.send(Event::Result(number, result))
        })?;
        Ok(Task(number, purpose, worker))
    }

    pub(super) fn start_check(&mut self) {
        let Some(command) = self.checks.next().map(|(_, command)| command.clone()) else { return };
        match self.start(&command, None, command.clone()) {
            Ok(task) if self.shows_progress => {
                let names = self.checks.owners(&command).filter_map(|path| path.file_name()?.to_str());
                let title = format!("verifying {}", names.collect::<Vec<_>>().join(", "));
                self.send(Request::new(
                    task.0.to_string().into(),
                    "window/workDoneProgress/create".into(),
                    json!({"token": task.0}),
                ));
                self.send(Notification::new(
                    "$/progress".into(),
                    json!({"token": task.0, "value": {"kind": "begin", "title": title}}),
                ));
                self.checking = Some(task);
            }
            Ok(task) => self.checking = Some(task),
            Err(cause) => self.fail_check(&command, &format!("cannot start the verifier: {cause}")),
        }
    }

    pub(super) fn stop_check(&mut self, message: &str) -> Option<Command> {
        let Task(number, command, _) = self.checking.take()?;
        if self.shows_progress {
            self.send(Notification::new(
                "$/progress".into(),
                json!({"token": number, "value": {"kind": "end", "message": message}}),
            ));
        }
        Some(command)
    }

    fn fail_check(&mut self, command: &Command, cause: &str) {
        let found: Found =
            self.checks.owners(command).map(|path| (path.clone(), vec![wording::about_file(cause)])).collect();
        self.checks.finish(command, found, None).iter().for_each(|path| self.publish(path));
    }

    /// The result of a worker that has been stopped is dropped.
    pub(super) fn take_result(&mut self, number: u64, result: Option<Value>) {
        if self.checking.as_ref().is_some_and(|task| task.0 == number) {
            let result: Option<(Found, _, String)> = result.and_then(|result| serde_json::from_value(result).ok());
            let Some(command) = self.stop_check(result.as_ref().map_or("failed", |result| &result.2)) else { return };
            match result {
                Some((found, read, _)) => {
                    self.checks.finish(&command, found, read).iter().for_each(|path| self.publish(path))
                }
                None => self.fail_check(&command, "the verifier ended without a result; the editor's log may say why"),
            }
        } else if let Some(Task(_, asked, _)) = self.observing.take_if(|task| task.0 == number) {
            self.known
                .extend(result.and_then(|result| serde_json::from_value::<Vec<_>>(result).ok()).unwrap_or_default());
            if let Some((id, place)) = self.waiting.take() {
                self.hover_over_code(id, place.clone(), place == asked);
            }
        }
    }
}
