//! Error messages that point into source files.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::{FileId, Location, Sources, Span};

/// A place, and what a message has to say about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    pub span: Span,
    pub message: String,
}

/// An error. The first label is the place at fault; the others give context.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub message: String,
    pub labels: Vec<Label>,
    pub notes: Vec<String>,
}

impl Diagnostic {
    /// An error that has no place yet.
    pub fn new(message: impl Into<String>) -> Diagnostic {
        Diagnostic { message: message.into(), labels: Vec::new(), notes: Vec::new() }
    }

    /// An error whose message says all there is to say about `span`.
    pub fn at(span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(message).label(span, "")
    }

    /// Adds a place.
    #[must_use]
    pub fn label(mut self, span: Span, message: impl Into<String>) -> Diagnostic {
        self.labels.push(Label { span, message: message.into() });
        self
    }

    /// Adds a line under the source excerpt.
    #[must_use]
    pub fn note(mut self, note: impl Into<String>) -> Diagnostic {
        self.notes.push(note.into());
        self
    }

    /// The file, line and column at fault.
    pub fn location<'a>(&self, sources: &'a Sources) -> Option<Location<'a>> {
        self.labels.first().map(|label| sources.locate(label.span))
    }

    /// The message with its source excerpts, as plain text without a final newline.
    pub fn render(&self, sources: &Sources) -> String {
        self.render_with(&Renderer::plain(), sources)
    }

    /// Like [`Diagnostic::render`], with a terminal's colours.
    pub fn render_in_colour(&self, sources: &Sources) -> String {
        self.render_with(&Renderer::styled(), sources)
    }

    fn render_with(&self, renderer: &Renderer, sources: &Sources) -> String {
        let mut files: Vec<FileId> = Vec::new();
        for label in &self.labels {
            if !files.contains(&label.span.file) {
                files.push(label.span.file);
            }
        }
        let snippets = files.into_iter().map(|file| {
            let labels = self.labels.iter().enumerate().filter(|(_, label)| label.span.file == file);
            let annotations = labels.map(|(index, label)| {
                let kind = if index == 0 { AnnotationKind::Primary } else { AnnotationKind::Context };
                kind.span(sources.range(label.span)).label(Some(label.message.as_str()).filter(|text| !text.is_empty()))
            });
            Snippet::source(sources.text(file)).path(sources.name(file)).annotations(annotations)
        });
        let notes = self.notes.iter().map(|note| Level::NOTE.no_name().message(note));
        let group = Group::with_title(Level::ERROR.primary_title(&self.message)).elements(snippets).elements(notes);
        renderer.render(&[group])
    }
}
