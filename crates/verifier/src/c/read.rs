//! Reads a C file: has it compiled, and gathers the contracts and annotations of it and its headers.

use std::collections::BTreeSet;
use std::path::Path;

use proofmark_language::syntax::{Annotation, parse_comment};
use proofmark_language::{Diagnostic, Span};

use super::compiler::{Compiler, Language};
use super::statements::Source;
use super::{File, tokens};
use crate::input::Reader;

impl Reader<'_> {
    pub(crate) fn read_c(&mut self, path: &Path) -> Option<()> {
        let compiled = Compiler::new(self.job, Language::C).and_then(|mut compiler| {
            // The headers count as read even if one of them does not compile.
            let files = compiler.preprocess(path)?;
            self.files
                .extend(files[1..].iter().map(|(header, _)| header.strip_prefix(".").unwrap_or(header).to_owned()));
            Ok((compiler.compile(path)?, files, compiler))
        });
        let (object, files, compiler) = match compiled {
            Ok(compiled) => compiled,
            Err(cause) => return self.fail(format!("cannot compile {}: {cause}", path.display())),
        };
        for (header, shown) in &files[1..] {
            self.read_comments(header.strip_prefix(".").unwrap_or(header), shown, true);
        }
        self.read_comments(path, &files[0].1, false);
        self.support_library = self.support_library.take().or_else(|| compiler.support_library());
        self.add_binary(path.display().to_string(), &object)
    }

    fn read_comments(&mut self, path: &Path, shown: &BTreeSet<usize>, is_header: bool) -> Option<()> {
        let index = self.debug.file(path);
        if self.c.files.contains_key(&index) {
            return Some(());
        }
        let file = self.read(path).and_then(|bytes| self.add_text(path, &bytes))?;
        self.debug.files[index].source = Some(file);
        if is_header {
            self.headers.insert(file, path.to_owned());
        }
        let (tokens, found) = tokens::scan(self.sources.text(file), shown);
        let (source, mut comments) = (Source::new(tokens), Vec::new());
        for tokens::Comment { inside, next, is_in_directive } in found {
            if is_in_directive {
                let error = Diagnostic::at(Span::new(file, inside.start, inside.end), "this stands in a directive");
                self.errors.push(error.note("macros do not carry annotations, so give it a line of its own"));
                continue;
            }
            let (comment, errors) = parse_comment(&self.sources.text(file)[inside.clone()], file, inside.start);
            self.errors.extend(errors);
            self.items.extend(comment.items);
            match comment.annotations.first() {
                Some(first) if !source.may_start_statement(next) => {
                    let error = Diagnostic::at(first.span, "no statement can start here");
                    self.errors.push(error.note("an annotation stands before a statement, or at the end of a block"));
                }
                Some(_) => {
                    // Steps that come before a loop's annotations run once, before the loop.
                    let mut steps = comment.annotations;
                    let rest = steps.split_off(steps.iter().position(Annotation::is_for_loop).unwrap_or(0));
                    comments.extend([steps, rest].into_iter().filter(|part| !part.is_empty()).map(|part| (next, part)));
                }
                None => {}
            }
        }
        self.c.files.insert(index, File { source, is_header, comments });
        Some(())
    }
}
