//! Defining and expanding `.macro`s.

use std::rc::Rc;

use super::scan::{Item, Kind, rescan};
use super::state::Assembler;
use super::syntax::{is_name_char, symbol_name, take_word, tokens, unquote};
use crate::error::{Result, fail};

pub struct Macro {
    parameters: Vec<Parameter>,
    body: Vec<Item>,
}

struct Parameter {
    name: String,
    default: String,
    required: bool,
    takes_rest: bool,
}

impl Assembler<'_> {
    pub fn define_macro(&mut self, header: &str, body: &[Item]) -> Result<()> {
        let (name, list) = take_word(header);
        let list = list.trim_start().strip_prefix(',').unwrap_or(list);
        let mut parameters: Vec<Parameter> = Vec::new();
        for (_, text) in split_arguments(list) {
            let (head, default) = text.split_once('=').unwrap_or((&text, ""));
            let (name, qualifier) = head.split_once(':').unwrap_or((head, ""));
            if !matches!(qualifier, "" | "req" | "vararg") {
                fail!("`{qualifier}` is not a kind of parameter: use `req` or `vararg`");
            }
            if parameters.iter().any(|earlier| earlier.name == name || earlier.takes_rest) {
                fail!("the parameter `{name}` is named twice, or follows a `vararg` one");
            }
            let (name, default) = (symbol_name(name)?.to_owned(), unquote(default).to_owned());
            parameters.push(Parameter {
                name,
                default,
                required: qualifier == "req",
                takes_rest: qualifier == "vararg",
            });
        }
        let key = symbol_name(name)?.to_ascii_lowercase();
        if self.macros.contains_key(&key) {
            fail!("the macro `{name}` is already defined");
        }
        self.spend(body.iter().map(|item| item.text.len()).sum())?;
        self.macros.insert(key, Rc::new(Macro { parameters, body: body.to_vec() }));
        Ok(())
    }

    pub fn expand_macro(&mut self, name: &str, text: &str, depth: usize) -> Result<()> {
        let definition = self.macros[name].clone();
        let parameters = &definition.parameters;
        let arguments = split_arguments(text);
        let mut values = vec![""; parameters.len()];
        let mut positions = 0..parameters.len();
        for (start, argument) in &arguments {
            let (word, rest) = take_word(argument);
            let (index, value, start) =
                match rest.strip_prefix('=').filter(|rest| !word.is_empty() && !rest.starts_with('=')) {
                    Some(value) => match parameters.iter().position(|parameter| parameter.name == word) {
                        Some(index) => (index, value, start + text[*start..].find('=').map_or(0, |at| at + 1)),
                        None => fail!("`{word}` is not a parameter of the macro `{name}`"),
                    },
                    None => match positions.next() {
                        Some(index) => (index, argument.as_str(), *start),
                        None => fail!("too many arguments: the macro `{name}` takes {}", parameters.len()),
                    },
                };
            if parameters[index].takes_rest {
                values[index] = &text[start..];
                break;
            }
            values[index] = unquote(value);
        }
        let mut bindings = Vec::new();
        for (parameter, value) in parameters.iter().zip(values) {
            if value.is_empty() && parameter.required {
                fail!("the macro `{name}` needs a value for its parameter `{}`", parameter.name);
            }
            bindings.push((parameter.name.as_str(), if value.is_empty() { &parameter.default } else { value }));
        }
        let (depth, caller) = (self.deeper(depth)?, self.origin);
        let items = substitute(self, &definition.body, &bindings)?;
        self.expansions += 1;
        self.origin.call = caller.call.or(Some(caller.place));
        self.run(&items, depth);
        self.origin = caller;
        Ok(())
    }
}

/// The arguments of a macro, each with its offset. A comma divides them, and so does a space between two words.
pub fn split_arguments(text: &str) -> Vec<(usize, String)> {
    let mut arguments = Vec::new();
    let (mut start, mut current, mut depth, mut after_space) = (0, String::new(), 0, false);
    for (at, token) in tokens(text) {
        if token.trim().is_empty() {
            after_space = true;
            continue;
        }
        let is_word = |c: char| is_name_char(c) || "\"'\\".contains(c);
        let divides = std::mem::take(&mut after_space)
            && current.ends_with(|c| is_word(c) || c == ')')
            && token.starts_with(is_word);
        if token == "," || divides && depth <= 0 {
            arguments.push((if current.is_empty() { at } else { start }, std::mem::take(&mut current)));
            depth = 0;
        } else if divides {
            current.push(' ');
        }
        if token != "," {
            start = if current.is_empty() { at } else { start };
            depth += i64::from(token == "(") - i64::from(token == ")");
            current.push_str(token);
        }
    }
    if !current.is_empty() {
        arguments.push((start, current));
    }
    arguments
}

/// A body with the values of its parameters, `\@` and `\()` filled in.
pub fn substitute(assembler: &mut Assembler, body: &[Item], bindings: &[(&str, &str)]) -> Result<Vec<Item>> {
    let counter = assembler.expansions.to_string();
    let mut items = Vec::new();
    for item in body {
        let (mut text, mut rest) = (String::new(), item.text.as_str());
        while let Some((before, after)) = rest.split_once('\\') {
            text.push_str(before);
            let (value, remainder) = replacement(item.kind, &text, after, bindings, &counter).unwrap_or(("\\", after));
            assembler.spend(value.len())?;
            text.push_str(value);
            rest = remainder;
        }
        // The statement is counted again when it runs, but an early exit must not make copying free.
        assembler.work += item.text.len() as u64;
        items.extend(rescan(item, text + rest));
    }
    Ok(items)
}

/// What the backslash between `before` and `after` stands for, and what follows that.
fn replacement<'a>(
    kind: Kind,
    before: &str,
    after: &'a str,
    bindings: &[(&str, &'a str)],
    counter: &'a str,
) -> Option<(&'a str, &'a str)> {
    if let Some(rest) = after.strip_prefix("()") {
        return Some(("", rest));
    }
    if let Some(rest) = after.strip_prefix('@') {
        return Some((counter, rest));
    }
    let (mut name, mut rest) = take_word(after);
    if kind == Kind::Annotation {
        // In a contract, '\n' is a character whatever the parameters are called, and a dot ends a name.
        if name.len() == 1 && "ntr0".contains(name) && before.ends_with('\'') && rest.starts_with('\'') {
            return None;
        }
        (name, rest) = after.split_at(name.find('.').unwrap_or(name.len()));
    }
    bindings.iter().find(|(parameter, _)| *parameter == name).map(|&(_, value)| (value, rest))
}
