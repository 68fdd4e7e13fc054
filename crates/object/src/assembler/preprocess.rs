//! The C preprocessor, for `.S` files. It works on scanned items, so places and annotations survive it.

use std::collections::HashMap;
use std::rc::Rc;

use super::Options;
use super::expression::{self, Dialect, Expression};
use super::flow::Conditions;
use super::scan::{Item, Kind, rescan};
use super::state::Assembler;
use super::syntax::{split_list, token_length, tokens};
use crate::Abi;
use crate::error::{Error, Result, fail};

/// The `#define`s in force.
pub struct Definitions(HashMap<String, Rc<Definition>>);

struct Definition {
    /// If it takes arguments.
    parameters: Option<Vec<String>>,
    body: String,
}

const REST: &str = "__VA_ARGS__";

impl Definitions {
    /// The macros from the command line, and those with which GCC describes the target.
    pub fn predefined(options: &Options) -> Self {
        let (isa, bits) = (&options.isa, i64::from(options.isa.xlen().bits()));
        let abi = options.abi.unwrap_or(Abi::default_for(isa)).to_string();
        let float_abi =
            [('f', "single"), ('d', "double"), ('q', "quad")].into_iter().find(|&(letter, _)| abi.ends_with(letter));
        let float_abi = format!("__riscv_float_abi_{}", float_abi.map_or("soft", |(_, name)| name));
        let flags = [
            ("__ASSEMBLER__", true),
            ("__ELF__", true),
            ("__riscv", true),
            ("__riscv_mul", isa.has_m()),
            ("__riscv_div", isa.has_m()),
            ("__riscv_muldiv", isa.has_m()),
            ("__riscv_atomic", isa.has("a")),
            ("__riscv_compressed", isa.has_c()),
            ("__LP64__", bits == 64),
            (&float_abi, true),
        ];
        let mut values: Vec<(String, i64)> =
            flags.iter().filter(|(_, set)| *set).map(|&(name, _)| (name.into(), 1)).collect();
        values.extend(isa.extensions().iter().map(|name| (format!("__riscv_{name}"), 1)));
        values.extend([("__riscv_xlen".into(), bits), ("__SIZEOF_POINTER__".into(), bits / 8)]);
        values.extend(isa.has("f").then(|| ("__riscv_flen".into(), if isa.has("d") { 64 } else { 32 })));
        values.extend(options.defines.iter().cloned().chain([("XLEN".into(), bits)]));
        let define =
            |(name, value): (String, i64)| (name, Rc::new(Definition { parameters: None, body: value.to_string() }));
        Definitions(values.into_iter().map(define).collect())
    }
}

/// Splits off a C token: a name or number, a string, `##`, or one character.
fn take_token(text: &str) -> (&str, &str) {
    let word = text.find(|c: char| !c.is_ascii_alphanumeric() && c != '_').unwrap_or(text.len());
    text.split_at(if text.starts_with("##") { 2 } else { word.max(token_length(text)) })
}

/// Splits `(inside) rest`.
fn take_parentheses(text: &str) -> Result<(&str, &str)> {
    let mut depth = 0;
    for (at, token) in tokens(text) {
        depth += i64::from(token == "(") - i64::from(token == ")");
        if depth == 0 && at > 0 {
            return Ok((&text[1..at], &text[at + 1..]));
        }
    }
    fail!("`{text}` lacks a `)` on this line")
}

impl Assembler<'_> {
    /// Appends what is left of `items` once the preprocessor has run.
    pub fn preprocess(&mut self, items: &[Item], depth: usize, output: &mut Vec<Item>) {
        let mut conditions = Conditions::default();
        for item in items {
            if self.stopped {
                return;
            }
            self.origin.place = item.place;
            let result = self.spend(item.text.len()).and_then(|()| {
                match item.kind {
                    Kind::Preprocessor => self.preprocessor_line(&item.text, &mut conditions, depth, output)?,
                    _ if !conditions.active() => {}
                    Kind::Label | Kind::Statement => {
                        output.extend(rescan(item, self.expand(&item.text, &mut Vec::new(), 0)?))
                    }
                    Kind::Annotation | Kind::Malformed => output.push(item.clone()),
                }
                Ok(())
            });
            self.attempt(result);
        }
        if let Some(origin) = conditions.unclosed().filter(|_| !self.stopped) {
            self.report(origin, Error("this conditional has no `#endif` to end it".into()));
        }
    }

    fn preprocessor_line(
        &mut self,
        line: &str,
        conditions: &mut Conditions,
        depth: usize,
        output: &mut Vec<Item>,
    ) -> Result<()> {
        let (word, rest) = take_token(line);
        let (name, rest) = (format!("#{word}"), rest.trim());
        match word {
            "if" | "ifdef" | "ifndef" => {
                conditions.open(self.origin);
                let is_defined = self.definitions.0.contains_key(take_token(rest).0);
                conditions.branch(&name, false, || {
                    if word == "if" { self.holds(rest) } else { Ok(is_defined == (word == "ifdef")) }
                })?;
            }
            "elif" => conditions.branch(&name, false, || self.holds(rest))?,
            "else" => conditions.branch(&name, true, || Ok(true))?,
            "endif" => conditions.close(&name)?,
            _ if !conditions.active() => {}
            "define" => self.define(rest)?,
            "undef" => _ = self.definitions.0.remove(rest),
            "include" => {
                let file =
                    if rest.starts_with(['"', '<']) { rest.to_owned() } else { self.expand(rest, &mut Vec::new(), 0)? };
                let (items, depth) = (self.load(file.trim_matches(['"', '<', '>']), true)?, self.deeper(depth)?);
                let once = format!("#pragma once {}", items.first().map_or(0, |item| item.place.file));
                if items.is_empty() || !self.definitions.0.contains_key(&once) {
                    self.preprocess(&items, depth, output);
                }
            }
            "pragma" if rest == "once" => {
                let definition = Rc::new(Definition { parameters: None, body: String::new() });
                self.definitions.0.insert(format!("#pragma once {}", self.origin.place.file), definition);
            }
            "error" => fail!("#error {rest}"),
            "warning" => self.warn(rest.to_owned()),
            _ => {}
        }
        Ok(())
    }

    fn define(&mut self, text: &str) -> Result<()> {
        let (name, mut body) = take_token(text);
        if !name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
            fail!("`#define` needs a name");
        }
        let mut parameters = None;
        if body.starts_with('(') {
            let (list, rest) = take_parentheses(body)?;
            (parameters, body) = (Some(split_list(list).iter().map(|name| name.replace("...", REST)).collect()), rest);
        }
        self.definitions.0.insert(name.to_owned(), Rc::new(Definition { parameters, body: body.trim().to_owned() }));
        Ok(())
    }

    /// The test of `#if`.
    fn holds(&mut self, mut text: &str) -> Result<bool> {
        let mut plain = String::new();
        while !text.is_empty() {
            let (mut token, mut rest) = take_token(text);
            if token == "defined" {
                let operand = rest.trim_start();
                (token, rest) = if operand.starts_with('(') { take_parentheses(operand)? } else { take_token(operand) };
                token = if self.definitions.0.contains_key(token.trim()) { " 1 " } else { " 0 " };
            }
            plain.push_str(token);
            text = rest;
        }
        let expanded = self.expand(&plain, &mut Vec::new(), 0)?;
        let value = expression::parse(&expanded, Dialect::C, &mut |_| Ok(Expression::Number(0)))?;
        Ok(!matches!(value, Expression::Number(0)))
    }

    /// Replaces every macro in a text, but for those in `open`, which are being expanded.
    fn expand(&mut self, mut text: &str, open: &mut Vec<String>, depth: usize) -> Result<String> {
        let mut output = String::new();
        while !text.is_empty() {
            let (name, mut rest) = take_token(text);
            let definition = self.definitions.0.get(name).filter(|_| !open.iter().any(|other| other == name)).cloned();
            match definition.filter(|definition| definition.parameters.is_none() || rest.trim_start().starts_with('('))
            {
                None => output.push_str(name),
                Some(definition) => {
                    let (depth, mut list) = (self.deeper(depth)?, "");
                    if definition.parameters.is_some() {
                        (list, rest) = take_parentheses(rest.trim_start())?;
                    }
                    let body = self.fill(name, &definition, list, open, depth)?;
                    open.push(name.to_owned());
                    let mut expanded = self.expand(&body, open, depth)?;
                    // A macro may stand for the name of another, whose arguments follow it.
                    let is_function = self.definitions.0.get(&expanded).is_some_and(|other| other.parameters.is_some());
                    if is_function && rest.trim_start().starts_with('(') {
                        (list, rest) = take_parentheses(rest.trim_start())?;
                        expanded = self.expand(&format!("{expanded}({list})"), open, depth)?;
                    }
                    open.pop();
                    self.spend(expanded.len())?;
                    output.push_str(&expanded);
                }
            }
            text = rest;
        }
        Ok(output)
    }

    /// The body of a macro with its arguments in place, and `#` and `##` carried out.
    fn fill(
        &mut self,
        name: &str,
        definition: &Definition,
        list: &str,
        open: &mut Vec<String>,
        depth: usize,
    ) -> Result<String> {
        let parameters = definition.parameters.as_deref().unwrap_or_default();
        let mut arguments: Vec<String> = split_list(list).into_iter().map(str::to_owned).collect();
        if parameters.last().is_some_and(|last| last == REST) && arguments.len() + 1 >= parameters.len() {
            let rest = arguments.split_off(parameters.len() - 1).join(", ");
            arguments.push(rest);
        } else if arguments.is_empty() && parameters.len() == 1 {
            arguments.push(String::new());
        }
        if arguments.len() != parameters.len() {
            fail!("the macro `{name}` takes {} arguments, but is given {}", parameters.len(), arguments.len());
        }
        let (mut output, mut body, mut previous) = (String::new(), definition.body.as_str(), "");
        while !body.is_empty() {
            let (token, rest) = take_token(body);
            let is_pasted = previous == "##" || rest.trim_start().starts_with("##");
            match parameters.iter().position(|parameter| parameter == token).map(|index| &arguments[index]) {
                Some(argument) if previous == "#" => {
                    output.truncate(output.trim_end().len() - 1);
                    output += &format!("\"{}\"", argument.replace('\\', "\\\\").replace('"', "\\\""));
                }
                Some(argument) if is_pasted => output += argument,
                Some(argument) => output += &self.expand(argument, open, depth)?,
                None if token == "##" => output.truncate(output.trim_end().len()),
                None if token == " " && previous == "##" => {}
                None => output += token,
            }
            if token != " " {
                previous = token;
            }
            body = rest;
            if parameters.iter().any(|parameter| parameter == token) {
                self.spend(output.len())?;
            }
        }
        Ok(output)
    }
}
