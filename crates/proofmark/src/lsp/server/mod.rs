//! Keeps up with the editor's files, and decides what is verified when.
//!
//! Any change of any text stops the work that is under way. So a result that arrives is about the text as it is.

mod answers;
mod runs;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use lsp_server::{Connection, ErrorCode, Message, Notification, RequestId, Response};
use proofmark_editor::{Document, Language, Lines, Surroundings};
use serde_json::{Value, json};

use super::checks::Checks;
use super::files::{self, BuiltIn};
use super::project::{self, Command};
use super::worker::Worker;
use super::{Arguments, wording};
use crate::{Exit, uri};

/// The protocol's number for changes that send the whole text.
const WHOLE_TEXT: u8 = 1;

enum Event {
    Message(Message),
    /// From the worker with this number.
    Result(u64, Option<Value>),
    Closed,
}

/// An open file.
struct Buffer {
    uri: String,
    version: Value,
    text: String,
    /// Whether it, or a file that it includes, had contracts when that was last looked at.
    sees_contracts: bool,
    /// What is wrong with it, or with its project, if that keeps it from having a command.
    own_errors: Vec<Value>,
}

/// A worker, with its number and what it is for.
struct Task<Purpose>(u64, Purpose, #[expect(dead_code, reason = "it is kept to be dropped")] Worker);

/// A place in an open file.
#[derive(Clone, PartialEq)]
struct Place {
    path: PathBuf,
    offset: usize,
}

struct Server<'a> {
    connection: &'a Connection,
    events: Sender<Event>,
    program: PathBuf,
    arguments: Arguments,
    shows_progress: bool,
    built_in: BuiltIn,
    buffers: BTreeMap<PathBuf, Buffer>,
    checks: Checks,
    /// How many workers have been started.
    started: u64,
    checking: Option<Task<Command>>,
    observing: Option<Task<Place>>,
    /// The hover that waits for that.
    waiting: Option<(RequestId, Place)>,
    /// What is known in the functions that have been hovered over: a file, a range, and Markdown.
    known: Vec<(PathBuf, Value, String)>,
}

pub fn serve(arguments: Arguments) -> Result<Exit, String> {
    let program = std::env::current_exe().map_err(|error| format!("cannot find this program: {error}"))?;
    let (connection, threads) = Connection::stdio();
    let (id, client) = connection.initialize_start().map_err(|error| error.to_string())?;
    let capabilities = json!({
        "textDocumentSync": {"openClose": true, "change": WHOLE_TEXT, "save": true},
        "definitionProvider": true,
        "hoverProvider": true,
        "documentFormattingProvider": true,
    });
    let about = json!({"capabilities": capabilities, "serverInfo": {"name": "proofmark", "version": env!("CARGO_PKG_VERSION")}});
    connection.initialize_finish(id, about).map_err(|error| error.to_string())?;

    let ((events, queue), messages) = (channel(), connection.receiver.clone());
    let forward = events.clone();
    std::thread::spawn(move || {
        messages.iter().map(Event::Message).chain([Event::Closed]).try_for_each(|event| forward.send(event).ok())
    });
    let shows_progress = client["capabilities"]["window"]["workDoneProgress"] == true;
    let (buffers, checks, started, checking, observing, waiting, known) = Default::default();
    let (built_in, mut is_shut_down) = (BuiltIn::new(), false);
    let mut server = Server {
        connection: &connection,
        events,
        program,
        arguments,
        shows_progress,
        built_in,
        buffers,
        checks,
        started,
        checking,
        observing,
        waiting,
        known,
    };
    loop {
        let due = server.checks.next().filter(|_| server.checking.is_none() && !is_shut_down);
        match queue.recv_timeout(due.map_or(Duration::MAX, |(due, _)| due.saturating_duration_since(Instant::now()))) {
            Err(RecvTimeoutError::Timeout) => server.start_check(),
            Ok(Event::Result(number, result)) => server.take_result(number, result),
            Ok(Event::Message(Message::Request(request))) if is_shut_down => {
                server.refuse(request.id, ErrorCode::InvalidRequest, "the server has been shut down");
            }
            Ok(Event::Message(Message::Request(request))) => {
                is_shut_down = request.method == "shutdown";
                server.answer(request);
            }
            Ok(Event::Message(Message::Notification(notification))) => _ = server.hear(notification),
            Ok(Event::Message(Message::Response(_))) => {}
            // The reader ends after `exit`.
            Ok(Event::Closed) | Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    drop(server);
    drop(connection);
    threads.join().map_err(|error| format!("cannot talk to the editor: {error}"))?;
    Ok(if is_shut_down { Exit::Proved } else { Exit::NotProved })
}

impl Server<'_> {
    fn send(&self, message: impl Into<Message>) {
        _ = self.connection.sender.send(message.into());
    }

    fn refuse(&self, id: RequestId, code: ErrorCode, message: &str) {
        self.send(Response::new_err(id, code as i32, message.into()));
    }

    fn read(&self, path: &Path) -> Option<String> {
        let path = uri::without_dots(path);
        let open = self.buffers.get(&path).map(|buffer| buffer.text.as_str());
        open.or(self.built_in.text(&path)).map(str::to_owned).or_else(|| files::read(&path))
    }

    /// Asks something of a file among those that it is verified with.
    fn look<T>(&self, path: &Path, ask: impl FnOnce(&Surroundings<'_>) -> T) -> T {
        let read = |path: &Path| self.read(path);
        let planned = || project::plan(path, read).ok()?.commands.pop();
        let job = self
            .checks
            .command_for(path)
            .cloned()
            .or_else(planned)
            .and_then(|command| command.paths().ok())
            .unwrap_or_default();
        let companions: Vec<PathBuf> = job.inputs.into_iter().chain(job.specs).collect();
        let beside = companions.iter().filter_map(|file| file.parent()).map(Path::to_owned);
        let folders: Vec<PathBuf> = beside.chain(job.include).chain(self.built_in.search_path.clone()).collect();
        ask(&Surroundings { read: &read, companions: &companions, folders: &folders })
    }

    fn hear(&mut self, Notification { method, params }: Notification) -> Option<()> {
        let document = &params["textDocument"];
        let path = document["uri"].as_str().and_then(uri::path_of);
        // A byte-order mark takes one position, but the verifier drops it.
        let text = |text: &Value| {
            text.as_str().map(|text| text.strip_prefix('\u{feff}').map_or(text.to_owned(), |rest| format!(" {rest}")))
        };
        match method.as_str() {
            "textDocument/didOpen" => {
                let (uri, version, text) =
                    (document["uri"].as_str()?.to_owned(), document["version"].clone(), text(&document["text"])?);
                self.buffers.insert(
                    path.clone()?,
                    Buffer { uri, version, text, sees_contracts: false, own_errors: Vec::new() },
                );
                self.look_for_contracts();
                self.changed(path.as_deref());
            }
            "textDocument/didChange" => {
                let buffer = self.buffers.get_mut(path.as_ref()?)?;
                (buffer.version, buffer.text) =
                    (document["version"].clone(), text(&params["contentChanges"].as_array()?.last()?["text"])?);
                self.changed(path.as_deref());
            }
            "textDocument/didClose" => {
                let buffer = self.buffers.remove(path.as_ref()?)?;
                self.changed(path.as_deref());
                self.send(Notification::new(
                    "textDocument/publishDiagnostics".into(),
                    json!({"uri": buffer.uri, "diagnostics": []}),
                ));
            }
            // Other files may have changed too, and those that have not are in the cache.
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {
                self.look_for_contracts();
                self.changed(None);
            }
            "$/cancelRequest" => {
                let (id, _) = self.waiting.take_if(|(id, _)| json!(id) == params["id"])?;
                self.refuse(id, ErrorCode::RequestCanceled, "it was cancelled");
            }
            _ => {}
        }
        Some(())
    }

    fn look_for_contracts(&mut self) {
        let sees: Vec<bool> =
            self.buffers.keys().map(|path| self.look(path, |around| around.sees_contracts(path))).collect();
        self.buffers.values_mut().zip(sees).for_each(|(buffer, sees)| buffer.sees_contracts = sees);
    }

    fn changed(&mut self, path: Option<&Path>) {
        self.stop_check("stopped");
        (self.observing, self.known) = (None, Vec::new());
        if let Some((id, _)) = self.waiting.take() {
            self.refuse(id, ErrorCode::ContentModified, "the text has changed");
        }
        let (mut wanted, mut to_publish) = (Vec::new(), Vec::new());
        for file in self.buffers.keys().cloned().collect::<Vec<_>>() {
            let (commands, errors) = self.commands(&file);
            wanted.extend(commands.into_iter().map(|command| (command, file.clone())));
            if let Some(buffer) = self.buffers.get_mut(&file).filter(|buffer| buffer.own_errors != errors) {
                buffer.own_errors = errors;
                to_publish.push(file);
            }
        }
        to_publish.extend(self.checks.keep(wanted));
        self.checks.touch(path);
        to_publish.iter().for_each(|file| self.publish(file));
    }

    /// The commands that verify an open file. One that has none is only parsed.
    fn commands(&self, path: &Path) -> (Vec<Command>, Vec<Value>) {
        let Buffer { text, sees_contracts, .. } = &self.buffers[path];
        let has_contracts = *sees_contracts || text.contains("/*@") || Language::of(path) == Language::Proofmark;
        match project::plan(path, |path| self.read(path)) {
            _ if self.built_in.text(path).is_some() => Default::default(),
            Ok(plan) if plan.is_named || has_contracts && project::is_input(path) => (plan.commands, Vec::new()),
            Err(cause) => (Vec::new(), vec![wording::about_file(&cause)]),
            Ok(_) => {
                let (errors, lines) = (Document::new(path, text.clone()).errors, Lines::new(text));
                let placed = |error: &proofmark_language::Diagnostic| {
                    let span = error.labels.first()?.span;
                    Some(wording::diagnostic(
                        wording::range(&lines, span.start..span.end),
                        wording::ERROR,
                        &error.message,
                    ))
                };
                (Vec::new(), errors.iter().filter_map(placed).collect())
            }
        }
    }

    fn publish(&self, path: &Path) {
        let (buffer, mut diagnostics) = (self.buffers.get(path), Vec::<&Value>::new());
        for found in self.checks.diagnostics(path).chain(buffer.iter().flat_map(|buffer| &buffer.own_errors)) {
            let is_same = |known: &&Value| {
                known["range"] == found["range"]
                    && known["message"]
                        .as_str()
                        .zip(found["message"].as_str())
                        .is_some_and(|(known, found)| known.starts_with(found))
            };
            diagnostics.extend((!diagnostics.iter().any(is_same)).then_some(found));
        }
        let parameters = match buffer {
            Some(Buffer { uri, version, .. }) => json!({"uri": uri, "version": version, "diagnostics": diagnostics}),
            None => json!({"uri": uri::uri_of(path), "diagnostics": diagnostics}),
        };
        self.send(Notification::new("textDocument/publishDiagnostics".into(), parameters));
    }
}
