//! Answers the editor's requests.

use lsp_server::{ErrorCode, Request, RequestId, Response};
use proofmark_editor::{Definition, Language, Lines, format};
use proofmark_language::FileId;
use serde_json::{Value, json};

use super::{Place, Server};
use crate::lsp::wording;
use crate::uri;

impl Server<'_> {
    pub(super) fn answer(&mut self, Request { id, method, params }: Request) {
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
    pub(super) fn hover_over_code(&mut self, id: RequestId, place: Place, was_tried: bool) {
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
