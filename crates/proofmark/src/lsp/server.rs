//! Answers the editor, and decides what is verified when.
//!
//! Any change of any text stops the work that is under way. So a result that arrives is about the text as it is.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::{Duration, Instant};

use lsp_server::{Connection, ErrorCode, Message, Notification, Request, RequestId, Response};
use proofmark_editor::{Definition, Document, Language, Lines, Surroundings, format};
use proofmark_language::FileId;
use serde_json::{Value, json};

use super::checks::{Checks, Found};
use super::files::{self, BuiltIn};
use super::project::{self, Command};
use super::worker::{Order, Worker};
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
                (buffer.own_errors, _) = (errors, to_publish.push(file));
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

    fn start<Purpose>(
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

    fn start_check(&mut self) {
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

    fn stop_check(&mut self, message: &str) -> Option<Command> {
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
    fn take_result(&mut self, number: u64, result: Option<Value>) {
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

    fn answer(&mut self, Request { id, method, params }: Request) {
        let path = params["textDocument"]["uri"].as_str().and_then(uri::path_of);
        let open = path.and_then(|path| Some((self.buffers.get(&path)?.text.as_str(), path)));
        let place = open.clone().zip(wording::position(&params["position"]));
        let place = place.map(|((text, path), position)| Place { path, offset: Lines::new(text).offset(position) });
        let definition = || {
            place.as_ref().and_then(|Place { path, offset }| self.look(path, |around| around.definition(path, *offset)))
        };
        let result = match method.as_str() {
            "textDocument/definition" => match definition().map(|found| self.location(found)).transpose() {
                Ok(location) => location.unwrap_or_default(),
                Err(cause) => {
                    return self.refuse(
                        id,
                        ErrorCode::RequestFailed,
                        &format!("cannot write a built-in source: {cause}"),
                    );
                }
            },
            "textDocument/hover" => match (definition().and_then(|found| found.summary), place) {
                (Some(summary), _) => hover(&wording::code_block(&summary)),
                (None, Some(place)) => return self.hover_over_code(id, place, false),
                (None, None) => Value::Null,
            },
            "textDocument/formatting" => {
                let text = open.filter(|(_, path)| Language::of(path) == Language::Proofmark).map(|(text, _)| text);
                let edit = |old: &str| Some(edits(old, &format(old, FileId::default()).ok()?));
                text.and_then(edit).unwrap_or_default()
            }
            "shutdown" => {
                self.stop_check("stopped");
                Value::Null
            }
            _ => return self.refuse(id, ErrorCode::MethodNotFound, &format!("there is no method {method}")),
        };
        self.send(Response::new_ok(id, result));
    }

    fn location(&self, Definition { path, range, .. }: Definition) -> std::io::Result<Value> {
        let path = uri::without_dots(&path);
        self.built_in.unpack(&path)?;
        let uri = self.buffers.get(&path).map_or_else(|| uri::uri_of(&path), |buffer| buffer.uri.clone());
        Ok(json!({"uri": uri, "range": wording::range(&Lines::new(&self.read(&path).unwrap_or_default()), range)}))
    }

    /// Answers with what is known on a line, or waits for a worker to find that out, unless one has just tried.
    fn hover_over_code(&mut self, id: RequestId, place: Place, was_tried: bool) {
        let at = Lines::new(self.buffers.get(&place.path).map_or("", |buffer| &buffer.text)).position(place.offset);
        let on_line = self.known.iter().filter(|known| known.0 == place.path).filter_map(|(_, range, text)| {
            let (start, end) = (wording::position(&range["start"])?, wording::position(&range["end"])?);
            (start.line..=end.line).contains(&at.line).then_some((!(start..=end).contains(&at), text))
        });
        let found = on_line.min_by_key(|&(is_beside, _)| is_beside).map(|(_, text)| hover(text));
        let command = self.checks.command_for(&place.path).cloned().filter(|_| found.is_none() && !was_tried);
        if let Some(command) = command.as_ref().filter(|_| self.observing.is_none()) {
            self.observing = self.start(command, Some(&place), place.clone()).ok();
        }
        if command.is_none() || self.observing.is_none() {
            self.send(Response::new_ok(id, found));
        } else if let Some((earlier, _)) = self.waiting.replace((id, place)) {
            self.send(Response::new_ok(earlier, Value::Null));
        }
    }
}

fn hover(markdown: &str) -> Value {
    json!({"contents": {"kind": "markdown", "value": markdown}})
}

/// One edit of the lines in which two texts differ, so that the cursor stays where it is if it can.
fn edits(old: &str, new: &str) -> Value {
    let same = |pair: &(&str, &str)| pair.0 == pair.1;
    let start: usize =
        old.split_inclusive('\n').zip(new.split_inclusive('\n')).take_while(same).map(|pair| pair.0.len()).sum();
    let rest = old[start..].split_inclusive('\n').rev().zip(new[start..].split_inclusive('\n').rev());
    let end: usize = rest.take_while(same).map(|pair| pair.0.len()).sum();
    let edit = json!({"range": wording::range(&Lines::new(old), start..old.len() - end), "newText": new[start..new.len() - end]});
    (old != new).then_some(edit).into_iter().collect()
}
