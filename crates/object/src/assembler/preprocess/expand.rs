//! Replaces macros, in the order and with the spacing that gcc has.

use std::collections::HashSet;
use std::rc::Rc;

use super::definitions::{Definition, Definitions};
use super::tokens::{Kind, Token, first_token, spell};
use crate::assembler::flow::MAX_NESTING;
use crate::error::{Result, fail};

/// How many bytes all expansions may make, counting `TOKEN_COST` more for each token.
const MAX_WORK: usize = 128 << 20;
const TOKEN_COST: usize = 16;

/// The tokens that are yet to be read.
pub struct Input<'a> {
    /// The next is the last.
    pending: Vec<Token>,
    /// Gives the next line, unless that is a directive.
    more: Option<&'a mut dyn FnMut() -> Result<Option<Vec<Token>>>>,
}

impl<'a> Input<'a> {
    pub fn of(tokens: &[Token]) -> Self {
        Self { pending: tokens.iter().rev().cloned().collect(), more: None }
    }

    pub fn from_lines(more: &'a mut dyn FnMut() -> Result<Option<Vec<Token>>>) -> Self {
        Self { pending: Vec::new(), more: Some(more) }
    }

    fn put_back(&mut self, tokens: Vec<Token>) {
        self.pending.extend(tokens.into_iter().rev());
    }
}

pub struct Expander {
    pub definitions: Definitions,
    /// The macros whose expansions are being read.
    open: HashSet<Rc<str>>,
    /// How many arguments are being expanded, one inside the other.
    depth: usize,
    work: usize,
    /// The assembler takes the rest of the line for a comment.
    is_in_comment: bool,
}

impl Expander {
    pub fn new(definitions: Definitions) -> Self {
        Self { definitions, open: HashSet::new(), depth: 0, work: 0, is_in_comment: false }
    }

    /// The next token as it stands.
    pub fn take(&mut self, input: &mut Input) -> Result<Option<Token>> {
        if let Some(more) = input.more.as_mut().filter(|_| input.pending.is_empty()) {
            let line = more()?;
            input.put_back(line.unwrap_or_default());
        }
        Ok(input.pending.pop().map(|token| match token.kind {
            Kind::Leave => {
                self.open.remove(&token.text);
                Token::seam(None)
            }
            Kind::Name if self.open.contains(&token.text) => Token { kind: Kind::Frozen, ..token },
            _ => token,
        }))
    }

    /// The next token that is no use of a macro.
    pub fn next(&mut self, input: &mut Input) -> Result<Option<Token>> {
        let Some(token) = self.take(input)? else {
            self.is_in_comment &= self.depth > 0;
            return Ok(None);
        };
        match token.kind {
            Kind::Line(_) => self.is_in_comment = false,
            Kind::Name if let Some(definition) = self.definitions.get(&token.text) => {
                return self.enter(token, &definition, input).map(Some);
            }
            Kind::Name if !self.is_in_comment => self.definitions.require_plain(&token.text)?,
            _ => self.is_in_comment |= self.depth == 0 && token.is("#"),
        }
        Ok(Some(token))
    }

    pub fn expand_all(&mut self, tokens: &[Token]) -> Result<Vec<Token>> {
        let mut input = Input::of(tokens);
        std::iter::from_fn(|| self.next(&mut input).transpose()).collect()
    }

    fn spend(&mut self, tokens: &[Token]) -> Result<()> {
        self.work += tokens.iter().map(|token| token.text.len() + TOKEN_COST).sum::<usize>();
        if self.work > MAX_WORK {
            fail!("the source expands to more than {} MiB, or {} tokens", MAX_WORK >> 20, MAX_WORK / TOKEN_COST);
        }
        Ok(())
    }

    /// Puts a macro's expansion before the input, and gives the seam before it. Without arguments, a name stays.
    fn enter(&mut self, name: Token, definition: &Definition, input: &mut Input) -> Result<Token> {
        let mut arguments = Vec::new();
        if let Some(count) = definition.parameters {
            if !self.take_opening(input)? {
                return Ok(name);
            }
            arguments = self.take_arguments(&name.text, definition, input)?;
            let is_none = arguments.len() == 1 && arguments[0].is_empty() && (count == 0 || definition.is_variadic);
            arguments.truncate(if is_none && count <= 1 { 0 } else { usize::MAX });
            if !(count - usize::from(definition.is_variadic)..=count).contains(&arguments.len()) {
                fail!("the macro `{}` takes {count} arguments, but is given {}", name.text, arguments.len());
            }
        }
        let body = self.fill(definition, &arguments)?;
        input.pending.push(Token { kind: Kind::Leave, ..name.clone() });
        input.put_back(self.paste(body)?);
        self.open.insert(name.text);
        Ok(Token::seam(Some(name.is_spaced)))
    }

    fn take_opening(&mut self, input: &mut Input) -> Result<bool> {
        let mut passed = Vec::<Token>::new();
        while let Some(token) = self.take(input)? {
            if token.is("(") && passed.iter().any(|token| token.kind == Kind::Annotation) {
                fail!("an annotation cannot stand between a macro and its arguments");
            } else if token.is("(") {
                return Ok(true);
            }
            let goes_on = matches!(token.kind, Kind::Seam(_) | Kind::Line(_) | Kind::Annotation);
            passed.push(token);
            if !goes_on {
                break;
            }
        }
        self.spend(&passed)?;
        input.put_back(passed);
        Ok(false)
    }

    fn take_arguments(&mut self, name: &str, definition: &Definition, input: &mut Input) -> Result<Vec<Vec<Token>>> {
        let (mut arguments, mut argument, mut depth, mut starts_line) = (Vec::new(), Vec::<Token>::new(), 0, false);
        while let Some(mut token) = self.take(input)? {
            token.is_spaced |= std::mem::replace(&mut starts_line, matches!(token.kind, Kind::Line(_)));
            let takes_rest = definition.is_variadic && Some(arguments.len() + 1) == definition.parameters;
            if depth == 0 && (token.is(")") || token.is(",") && !takes_rest) {
                argument.truncate(argument.iter().rposition(|token| !token.is_seam()).map_or(0, |last| last + 1));
                self.spend(&argument)?;
                arguments.push(std::mem::take(&mut argument));
                if token.is(")") {
                    return Ok(arguments);
                }
            } else if !(starts_line || token.is_seam() && argument.is_empty()) {
                depth += i64::from(token.is("(")) - i64::from(token.is(")"));
                argument.push(token);
            }
        }
        fail!("the arguments of `{name}` lack a `)`, which must come before the next preprocessor line")
    }

    /// The body with its arguments in place. Each token says whether it is to be pasted to the next.
    fn fill(&mut self, definition: &Definition, arguments: &[Vec<Token>]) -> Result<Vec<(Token, bool)>> {
        let (mut output, mut expanded) = (Vec::<(Token, bool)>::new(), vec![None; arguments.len()]);
        for (index, part) in definition.body.iter().enumerate() {
            let Some(parameter) = part.parameter else {
                self.spend(std::slice::from_ref(&part.token))?;
                output.push((part.token.clone(), part.is_pasted));
                continue;
            };
            let argument = arguments.get(parameter).map_or(&[][..], Vec::as_slice);
            let is_attached = index > 0 && definition.body[index - 1].is_pasted;
            let is_verbatim = part.is_quoted || part.is_pasted || is_attached;
            if is_verbatim && argument.iter().any(|token| token.kind == Kind::Annotation) {
                fail!("an annotation cannot stand in an argument that `#` or `##` is applied to");
            }
            let tokens = match expanded.get_mut(parameter) {
                _ if part.is_quoted => vec![quoted(argument)?],
                Some(known) if !is_verbatim => self.expand_argument(argument, known)?,
                _ => argument.to_vec(),
            };
            if let Some((left, is_pasted)) = output.last_mut().filter(|_| is_attached && !part.is_pasted) {
                // A comma is not pasted to the variable arguments, and goes if they are left out.
                let is_rest = definition.is_variadic && Some(parameter + 1) == definition.parameters;
                let is_comma = is_rest && left.is(",") && !part.is_quoted;
                *is_pasted &= !is_comma && !tokens.is_empty();
                output.truncate(output.len() - usize::from(is_comma && parameter == arguments.len()));
            }
            self.spend(&[&tokens[..], std::slice::from_ref(&part.token)].concat())?;
            output.extend((index > 0 && !is_attached).then(|| (Token::seam(Some(part.token.is_spaced)), false)));
            let count = tokens.len();
            output.extend(tokens.into_iter().zip(1..).map(|(token, nth)| (token, part.is_pasted && nth == count)));
            output.extend((!part.is_pasted).then(|| (Token::seam(None), false)));
        }
        Ok(output)
    }

    fn expand_argument(&mut self, argument: &[Token], known: &mut Option<Vec<Token>>) -> Result<Vec<Token>> {
        if known.is_none() {
            if self.depth == MAX_NESTING {
                fail!("macros are nested more than {MAX_NESTING} deep in each other's arguments");
            }
            self.depth += 1;
            *known = Some(self.expand_all(argument)?);
            self.depth -= 1;
        }
        Ok(known.clone().unwrap_or_default())
    }

    /// In assembly, two tokens that do not make one just stay as they are.
    fn paste(&mut self, body: Vec<(Token, bool)>) -> Result<Vec<Token>> {
        let (mut output, mut body) = (Vec::new(), body.into_iter().peekable());
        while let Some((mut token, mut is_pasted)) = body.next() {
            if !is_pasted {
                output.push(token);
                continue;
            }
            output.push(Token::seam(Some(token.is_spaced)));
            while let Some((right, goes_on)) = body.peek().filter(|_| is_pasted) {
                let joined = [&*token.text, &*right.text].concat();
                let (kind, length) = first_token(&joined);
                if length < joined.len() || right.is_seam() {
                    break;
                }
                (token, is_pasted) = (Token::new(kind, &joined), *goes_on);
                self.spend(std::slice::from_ref(&token))?;
                body.next();
            }
            output.extend([token, Token::seam(None)]);
        }
        Ok(output)
    }
}

/// What `#` makes of an argument.
fn quoted(argument: &[Token]) -> Result<Token> {
    let escaped = |token: &Token| match token.kind {
        Kind::Quoted => token.text.replace('\\', "\\\\").replace('"', "\\\""),
        _ => token.text.to_string(),
    };
    let text = spell(argument, false, escaped);
    if text.ends_with('\\') {
        fail!("`#` makes no string of `{text}`, which ends in a backslash");
    }
    Ok(Token::new(Kind::Quoted, &format!("\"{text}\"")))
}
