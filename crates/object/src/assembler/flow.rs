//! Running statements in order, with conditionals, repetition and included files.

use std::path::Path;
use std::rc::Rc;

use super::macros::{split_arguments, substitute};
use super::scan::{Item, Kind};
use super::state::Assembler;
use super::symbols::Meaning;
use super::syntax::{arguments, string, symbol_name, take_word, unquote};
use super::{Annotation, Origin, Place, Preprocessed, SourceFile};
use crate::Abi;
use crate::error::{Error, Result, fail};

/// How deep macros, loops and included files may be nested.
pub const MAX_NESTING: usize = 100;
/// How many bytes of source may be run, counting every expansion, and `ITEM_COST` more for each statement.
const MAX_WORK: u64 = 128 << 20;
const ITEM_COST: u64 = 64;

/// How a run of statements ended.
#[derive(Clone, Copy, PartialEq)]
pub enum Exit {
    Normal,
    /// By `.exitm`.
    Early,
}

/// The open conditionals, of the assembler or of the preprocessor.
#[derive(Default)]
pub struct Conditions(Vec<Condition>);

struct Condition {
    origin: Origin,
    active: bool,
    /// Whether no later branch can be taken.
    settled: bool,
    has_else: bool,
}

impl Conditions {
    pub fn active(&self) -> bool {
        self.0.last().is_none_or(|condition| condition.active)
    }

    pub fn open(&mut self, origin: Origin) {
        self.0.push(Condition { origin, active: false, settled: !self.active(), has_else: false });
    }

    /// Starts a branch. Its test is made only if the branch can be taken; if the test fails, no branch is.
    pub fn branch(&mut self, name: &str, is_else: bool, test: impl FnOnce() -> Result<bool>) -> Result<()> {
        let Some(top) = self.0.last_mut() else { fail!("`{name}` has no conditional to belong to") };
        if std::mem::replace(&mut top.has_else, is_else) {
            fail!("`{name}` comes after the last branch of its conditional");
        }
        top.active = false;
        if !std::mem::replace(&mut top.settled, true) {
            top.active = test()?;
            top.settled = top.active;
        }
        Ok(())
    }

    pub fn close(&mut self, name: &str) -> Result<()> {
        self.0.pop().map(drop).ok_or_else(|| Error(format!("`{name}` has no conditional to end")))
    }

    /// Where the innermost open one started.
    pub fn unclosed(&self) -> Option<Origin> {
        self.0.last().map(|condition| condition.origin)
    }
}

/// A statement's first word in lower case, and the rest.
fn split(statement: &str) -> (String, &str) {
    let (word, rest) = take_word(statement);
    (word.to_ascii_lowercase(), rest.trim_start())
}

fn is_loop(name: &str) -> bool {
    matches!(name, ".rept" | ".rep" | ".irp" | ".irpc")
}

/// Takes the body of the block that `opener` starts, and the line that ends it.
fn take_block<'a>(items: &mut &'a [Item], opener: &str) -> Result<&'a [Item]> {
    let closer = if is_loop(opener) { ".endr" } else { ".endm" };
    let mut depth = 0;
    let all = std::mem::take(items);
    for (index, item) in all.iter().enumerate().filter(|(_, item)| item.kind == Kind::Statement) {
        let (name, _) = split(&item.text);
        if name == closer && depth == 0 {
            *items = &all[index + 1..];
            return Ok(&all[..index]);
        }
        depth += i64::from(name == opener || is_loop(opener) && is_loop(&name)) - i64::from(name == closer);
    }
    fail!("`{opener}` has no `{closer}` to end it")
}

impl Assembler<'_> {
    pub fn run_main(&mut self, path: &Path, source: &[u8], output: Option<&Preprocessed>) {
        let preprocessed = super::needs_preprocessor(path);
        self.origin.place = Place { line: 1, ..Place::default() };
        let items = self.sources.add(path, source, preprocessed);
        if items.is_err() {
            self.sources.files.push(SourceFile { path: path.to_owned(), text: String::new() });
        }
        let isa = &self.options.isa;
        self.attempt(self.options.abi.unwrap_or(Abi::default_for(isa)).flags(isa));
        let items = items.and_then(|file| match output {
            Some(output) => self.adopt(output).map(Rc::from),
            None if preprocessed => self.preprocess().map(Rc::from),
            None => Ok(self.sources.scanned[file].clone()),
        });
        if let Some(items) = self.attempt(items) {
            self.run(&items, 0);
        }
    }

    /// Counts one statement of this length against the limit.
    pub fn spend(&mut self, length: usize) -> Result<()> {
        self.work += length as u64 + ITEM_COST;
        if self.work > MAX_WORK {
            self.stopped = true;
            fail!("the source expands to more than {} MiB, or {} statements", MAX_WORK >> 20, MAX_WORK / ITEM_COST);
        }
        Ok(())
    }

    /// The depth one level further in.
    pub fn deeper(&mut self, depth: usize) -> Result<usize> {
        if depth >= MAX_NESTING {
            self.stopped = true;
            fail!("macros, loops and included files are nested more than {MAX_NESTING} deep");
        }
        Ok(depth + 1)
    }

    pub fn run(&mut self, mut items: &[Item], depth: usize) -> Exit {
        let mut conditions = Conditions::default();
        while let Some(item) = items.split_off_first() {
            if self.stopped {
                break;
            }
            self.origin.place = item.place;
            let result = self.spend(item.text.len()).and_then(|()| self.item(item, &mut items, &mut conditions, depth));
            if self.attempt(result) == Some(Exit::Early) {
                return Exit::Early;
            }
        }
        if let Some(origin) = conditions.unclosed().filter(|_| !self.stopped) {
            self.report(origin, Error("this conditional has no `.endif` to end it".into()));
        }
        Exit::Normal
    }

    fn item(&mut self, item: &Item, next: &mut &[Item], conditions: &mut Conditions, depth: usize) -> Result<Exit> {
        let (name, rest) = if item.kind == Kind::Statement { split(&item.text) } else { Default::default() };
        match (item.kind, name.as_str()) {
            (Kind::Malformed, _) => fail!("{}", item.text),
            (_, ".else") => conditions.branch(&name, true, || Ok(true))?,
            (_, ".elseif") => conditions.branch(&name, false, || self.test("", rest))?,
            (_, ".endif") => conditions.close(&name)?,
            _ if name.starts_with(".if") => {
                conditions.open(self.origin);
                conditions.branch(&name, false, || self.test(&name[3..], rest))?;
            }
            _ if !conditions.active() => {}
            (Kind::Label, _) => self.label(&item.text)?,
            (Kind::Annotation, _) => self.annotation(item),
            (_, ".macro") => self.define_macro(rest, take_block(next, &name)?)?,
            _ if is_loop(&name) => self.repeat(&name, rest, take_block(next, &name)?, depth)?,
            (_, ".endm" | ".endr") => fail!("`{name}` has no block to end"),
            (_, ".exitm") if depth == 0 => fail!("`.exitm` is outside any macro"),
            (_, ".exitm") => return Ok(Exit::Early),
            (_, ".include") => {
                let items = self.load(&String::from_utf8_lossy(&string(rest, false)?))?;
                let depth = self.deeper(depth)?;
                return Ok(self.run(&items, depth));
            }
            (_, "") => fail!("expected an instruction, a directive or a label, but found `{}`", item.text),
            _ if rest.starts_with('=') => self.assign(take_word(&item.text).0, &rest[1..], true)?,
            _ if self.macros.contains_key(&name) => self.expand_macro(&name, rest, depth)?,
            _ if name.starts_with('.') => self.directive(&name, rest)?,
            _ => self.instruction(&name, rest)?,
        }
        Ok(Exit::Normal)
    }

    /// The test of the directive `.if` followed by `suffix`.
    fn test(&mut self, suffix: &str, text: &str) -> Result<bool> {
        Ok(match suffix {
            "" | "ne" => self.constant(text)? != 0,
            "eq" => self.constant(text)? == 0,
            "lt" => self.constant(text)? < 0,
            "le" => self.constant(text)? <= 0,
            "gt" => self.constant(text)? > 0,
            "ge" => self.constant(text)? >= 0,
            "def" | "ndef" | "notdef" => self.symbols.is_defined(symbol_name(text)?) == (suffix == "def"),
            "b" | "nb" => text.is_empty() == (suffix == "b"),
            "c" | "nc" => {
                let [left, right] = arguments(text, 2)?;
                (left == right) == (suffix == "c")
            }
            "eqs" | "nes" => {
                let [left, right] = arguments(text, 2)?;
                (string(left, false)? == string(right, false)?) == (suffix == "eqs")
            }
            _ => fail!("unknown directive `.if{suffix}`"),
        })
    }

    fn label(&mut self, name: &str) -> Result<()> {
        let here = self.sections.here();
        match name.parse() {
            Ok(number) => self.symbols.define_numeric(number, here, self.origin),
            Err(_) => _ = self.symbols.define(symbol_name(name)?, Meaning::Label(here), false, self.origin)?,
        }
        Ok(())
    }

    fn annotation(&mut self, item: &Item) {
        let here = self.sections.here();
        self.sections.current().waiting_annotations.push(self.annotations.len());
        let annotation = Annotation { place: item.place, text: item.text.clone(), section: here.section, offset: 0 };
        self.annotations.push((annotation, here));
    }

    fn repeat(&mut self, directive: &str, text: &str, body: &[Item], depth: usize) -> Result<()> {
        let (depth, origin) = (self.deeper(depth)?, self.origin);
        let (parameter, list) = take_word(text);
        let list = list.trim_start().strip_prefix(',').unwrap_or(list).trim_start();
        let values: Vec<String> = match directive {
            ".irp" => split_arguments(list).into_iter().map(|(_, value)| unquote(&value).to_owned()).collect(),
            ".irpc" if list.starts_with('"') => unquote(list).chars().map(String::from).collect(),
            ".irpc" => list.chars().filter(|c| !c.is_whitespace()).map(String::from).collect(),
            _ => Vec::new(),
        };
        let is_counted = !directive.starts_with(".irp");
        let rounds =
            if is_counted { self.count(text)? } else { symbol_name(parameter).map(|_| values.len().max(1) as u64)? };
        for round in 0..rounds {
            if self.stopped {
                break;
            }
            self.origin = origin;
            self.spend(0)?;
            let exit = if is_counted {
                self.run(body, depth)
            } else {
                let value = values.get(round as usize).map_or("", String::as_str);
                let items = substitute(self, body, &[(parameter, value)])?;
                self.run(&items, depth)
            };
            // As in GNU as, `.exitm` leaves the innermost expansion, even if that is a loop.
            if exit == Exit::Early {
                break;
            }
        }
        Ok(())
    }
}
