//! Names that cannot pass for syntax, and variables that cannot pass for each other or for a constant.

use proofmark_kernel::{Kernel, Name, Node, Result, Shape, Term};
use rustc_hash::FxHashSet;

use super::Piece;

/// A variable with a longer name is called `x`, so that a name's length cannot make work that is not printed.
const MAX_HINT_BYTES: usize = 64;

/// A name as it is if it is a plain identifier, and otherwise quoted, so that it cannot pass for other syntax.
pub fn identifier(name: &str) -> String {
    if is_plain(name) { name.to_owned() } else { quoted(name) }
}

fn quoted(name: &str) -> String {
    let escaped = name.escape_default().to_string().replace('`', "\\`").replace(' ', "\\x20");
    format!("`{escaped}`")
}

/// Whether a name is words with dots between them, and no keyword.
pub(super) fn is_plain(name: &str) -> bool {
    const KEYWORDS: [&str; 9] = ["true", "false", "if", "else", "let", "forall", "exists", "choose", "fn"];
    let is_word = |part: &str| {
        part.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            && part.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '\'')
    };
    name.split('.').all(is_word) && !KEYWORDS.contains(&name)
}

/// What the producer called a lambda's variable, if that is one plain word. What follows a `#` is only for provers.
fn hint(kernel: &Kernel, lambda: Term) -> &str {
    let text = kernel.hint(lambda).map_or("", |hint| kernel.text(hint));
    let length = text.bytes().take(MAX_HINT_BYTES + 1).take_while(|&byte| byte != b'#').count();
    match text.get(..length) {
        Some(word) if length <= MAX_HINT_BYTES && is_plain(word) && !word.contains('.') => word,
        _ => "x",
    }
}

/// Whether a lambda's variable could pass for a constant that the term does not even mention, such as `meets`.
/// A number cannot, nor can an array, or a record that is named after its type.
fn could_pass_for_constant(kernel: &mut Kernel, lambda: Term) -> bool {
    let Node::Lambda(ty, _) = kernel.node(lambda) else { return false };
    let (text, int) = (hint(kernel, lambda).to_owned(), kernel.int_type());
    let name = kernel.name(&text);
    let is_data = match *kernel.shape(ty) {
        Shape::Function(from, to) => (from, to) == (int, int),
        Shape::Named(own, _) => ty == int || own == name,
        Shape::Variable(_) => false,
    };
    kernel.declaration(name).is_some() && !is_data
}

/// What a name would be a field of, if it can be read as one.
fn stem(name: &str) -> Option<&str> {
    name.split_once('.').filter(|(_, rest)| rest.starts_with(char::is_lowercase)).map(|(stem, _)| stem)
}

/// That, if it is a constant that can have fields, as `u8` is.
fn record_in(kernel: &mut Kernel, name: Name) -> Option<String> {
    let stem = stem(kernel.text(name))?.to_owned();
    let name = kernel.name(&stem);
    matches!(kernel.shape(kernel.declaration(name)?.ty), Shape::Named(..)).then_some(stem)
}

/// The names in use at one place in a term.
#[derive(Default)]
pub(super) struct Scope {
    /// Those that no further variable may take.
    taken: FxHashSet<String>,
    /// Those of the variables that are bound here, the innermost last.
    bound: Vec<String>,
}

impl Scope {
    /// The scope outside all of a piece's lambdas.
    pub fn around(kernel: &mut Kernel, piece: &Piece) -> Result<Self> {
        let mut scope = Self::default();
        let &Piece::Term(term, _) = piece else { return Ok(scope) };
        for part in kernel.subterms(term, |_, _| true)? {
            match kernel.node(part) {
                Node::Constant(name, _) if let Some(record) = record_in(kernel, name) => _ = scope.taken.insert(record),
                // No variable gets a longer name than this.
                Node::Constant(name, _) | Node::Free(name, _) if kernel.text(name).len() <= 2 * MAX_HINT_BYTES => {
                    scope.taken.insert(kernel.text(name).to_owned());
                }
                _ if could_pass_for_constant(kernel, part) => _ = scope.taken.insert(hint(kernel, part).to_owned()),
                _ => {}
            }
        }
        Ok(scope)
    }

    /// A name for a lambda's variable that hides nothing. `work` grows by what the search for it takes.
    pub fn fresh(&self, kernel: &Kernel, lambda: Term, work: &mut usize) -> String {
        let hint = hint(kernel, lambda);
        let (mut name, mut count) = (hint.to_owned(), 1);
        while self.taken.contains(&name) {
            count += 1;
            *work += 1 + name.len() / 16;
            name = format!("{hint}'{count}");
        }
        name
    }

    /// A constant's name, which is quoted if it could pass for a field of a variable or of another constant.
    pub fn constant(&self, name: &str) -> String {
        if stem(name).is_some_and(|stem| self.taken.contains(stem)) { quoted(name) } else { identifier(name) }
    }

    pub fn enter(&mut self, name: String) {
        self.taken.insert(name.clone());
        self.bound.push(name);
    }

    pub fn leave(&mut self) {
        self.taken.remove(&self.bound.pop().unwrap_or_default());
    }

    /// The name of the variable of the lambda that lies so many lambdas further out.
    pub fn bound(&self, index: u32) -> &str {
        self.bound.iter().rev().nth(index as usize).map_or("", String::as_str)
    }
}
