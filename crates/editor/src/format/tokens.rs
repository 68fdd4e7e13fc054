//! The tokens of a file, with how they stood and what layout needs to know of the grammar.

use std::ops::Range;

use proofmark_language::syntax::Role;

/// The keywords that start a declaration.
const ITEMS: [&str; 18] = [
    "abstract",
    "const",
    "datatype",
    "def",
    "fn",
    "implements",
    "import",
    "inductive",
    "lemma",
    "opaque",
    "predicate",
    "record",
    "register",
    "signature",
    "struct",
    "syntax",
    "tactic",
    "type",
];
/// The keywords that go on with what stands before them, and those that nothing follows.
const INFIX: [&str; 9] = ["at", "by", "else", "for", "in", "is", "when", "where", "with"];
const COMPLETE: [&str; 5] = ["data", "jumps", "noreturn", "partial", "switches"];

pub(super) struct Token<'a> {
    pub text: &'a str,
    pub role: Role,
    /// The line breaks before it, the spaces after the last of those, and its column.
    pub breaks: usize,
    pub spaces: usize,
    pub column: usize,
    pub ends_operand: bool,
    /// It is the first of a declaration, a clause, a step, an arm, a field, or the value of a block.
    pub begins: bool,
    /// It opens the body of a declaration.
    pub is_body: bool,
    /// No space goes after it, or before it.
    pub hugs_next: bool,
    pub hugs_last: bool,
}

impl Token<'_> {
    pub fn starts_line(&self) -> bool {
        self.breaks > 0
    }

    pub fn opens(&self) -> bool {
        matches!(self.text, "(" | "[" | "{")
    }

    pub fn closes(&self) -> bool {
        matches!(self.text, ")" | "]" | "}")
    }

    pub fn is_keyword(&self, words: &[&str]) -> bool {
        self.role == Role::Keyword && words.contains(&self.text)
    }

    pub fn begins_item(&self) -> bool {
        self.begins && self.is_keyword(&ITEMS)
    }
}

pub(super) fn column_after(column: usize, text: &str) -> usize {
    let (start, rest) = text.rsplit_once('\n').map_or((column, text), |(_, rest)| (0, rest));
    start + rest.chars().filter(|&c| c != '\u{feff}').count()
}

pub(super) fn read<'a>(text: &'a str, roles: &[(Range<usize>, Role)]) -> Vec<Token<'a>> {
    let (mut tokens, mut end, mut column) = (Vec::new(), 0, 0);
    for (range, role) in roles {
        let (gap, word) = (&text[end..range.start], &text[range.clone()]);
        column = column_after(column, gap);
        tokens.push(Token {
            text: word.trim_end(),
            role: *role,
            breaks: gap.matches('\n').count().max((end == 0).into()),
            spaces: column_after(0, gap),
            column,
            ends_operand: false,
            begins: false,
            is_body: false,
            hugs_next: false,
            hugs_last: false,
        });
        (end, column) = (range.end, column_after(column, word));
    }
    let mut code: Vec<&mut Token<'_>> = tokens.iter_mut().filter(|token| token.role != Role::Comment).collect();
    mark_beginnings(&mut code);
    mark_braces(&mut code);
    tokens
}

/// No operand stands beside another in this language, so one that follows another begins something new.
fn mark_beginnings(tokens: &mut [&mut Token<'_>]) {
    // For each open bracket, whether it is a brace, and whether a keyword leads what is being read in it.
    let mut open = vec![(true, true)];
    let (mut last, mut follows_operand, mut is_quoted) = ("{", false, false);
    for token in tokens {
        let is_punctuation = token.role == Role::Punctuation;
        is_quoted ^= token.text == "`";
        // Each of these stands either before what it belongs to, or after it.
        let (is_prefix, is_suffix) = match token.text {
            "|" => (!follows_operand, follows_operand),
            "`" | "?" => (is_quoted, !is_quoted),
            _ => (false, false),
        };
        token.hugs_next = is_punctuation && (matches!(token.text, "-" | "!" | "<") || is_prefix);
        token.hugs_last = is_punctuation && (token.text.starts_with(['<', '>']) || is_suffix);
        token.ends_operand = match token.role {
            Role::Name | Role::Literal => true,
            Role::Punctuation => token.closes() || matches!(token.text, ">" | ">>") || is_suffix && token.text != "|",
            _ => token.is_keyword(&COMPLETE),
        };
        let may_begin = match token.role {
            // In a tactic, an arm, a loop or a value may follow a block.
            _ if last == "}" && (token.text == "for" || matches!(token.text, "(" | "`") && token.starts_line()) => true,
            Role::Punctuation => matches!(token.text, "-" | "!"),
            role => role != Role::Operator && !token.is_keyword(&INFIX),
        };
        if token.closes() {
            open.pop();
        } else if last == ";" && open.len() == 1 {
            // It ends a constant, or a `let` inside a clause.
            token.begins = token.is_keyword(&ITEMS);
        } else if let Some((true, has_keyword)) = open.last_mut() {
            token.begins = matches!(last, "{" | ";") || last == "," && !*has_keyword || follows_operand && may_begin;
            *has_keyword = if token.begins { token.role == Role::Keyword } else { *has_keyword && token.text != "=>" };
        }
        open.extend(token.opens().then_some((token.text == "{", false)));
        (last, follows_operand) = (token.text, token.ends_operand);
    }
}

/// Tells the braces of triggers and of bodies from others, by what follows them.
fn mark_braces(tokens: &mut [&mut Token<'_>]) {
    let mut closers = Vec::new();
    for index in (0..tokens.len()).rev() {
        closers.extend((tokens[index].text == "}").then_some(index));
        let Some(closer) = closers.pop_if(|_| tokens[index].text == "{") else { continue };
        let next = tokens.get(closer + 1);
        let is_trigger = next.is_some_and(|next| next.text == "::" || next.text == "{" && next.hugs_next);
        let is_last = closers.is_empty() && next.is_none_or(|next| next.begins_item());
        (tokens[index].hugs_next, tokens[index].is_body, tokens[closer].hugs_last) = (is_trigger, is_last, is_trigger);
    }
    // The last braces of a contract or a constant belong to a clause or an expression.
    let (mut has_body, mut last) = (false, "");
    for token in tokens {
        if std::mem::replace(&mut last, token.text) == "abstract" && token.text == "lemma" {
            has_body = false;
        } else if token.is_keyword(&["def", "lemma"]) || token.begins_item() {
            has_body = !token.is_keyword(&["fn", "signature", "const", "implements", "register"]);
        }
        token.is_body &= has_body;
    }
}
