//! The grammar of declarations, contracts and code annotations.

use super::ast::*;
use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use crate::{Diagnostic, Span};

const CONTRACT_CLAUSES: [&str; 10] =
    ["ghost", "reads", "writes", "requires", "ensures", "stack", "decreases", "uses", "partial", "loop"];

impl Parser<'_> {
    pub fn items(&mut self) -> Vec<Item> {
        let mut items = Vec::new();
        while !self.at_end() {
            items.extend(self.recovering(Self::item, Self::at_item));
        }
        items
    }

    pub fn comment(&mut self) -> Comment {
        let at_annotation = |parser: &Self| parser.annotation_kind().is_some() || parser.text() == "ghost";
        if !at_annotation(self) {
            return Comment { items: self.items(), annotations: Vec::new() };
        }
        let mut annotations = Vec::new();
        while !self.at_end() {
            annotations.extend(self.recovering(Self::code_annotations, at_annotation).into_iter().flatten());
        }
        Comment { items: Vec::new(), annotations }
    }

    fn at_item(&self) -> bool {
        match self.text() {
            "def" | "lemma" => true,
            "opaque" => matches!(self.peek(1).text, "def" | "const"),
            "fn" => self.peek(1).kind == Kind::Word,
            "import" | "type" | "datatype" | "record" | "const" | "inductive" => self.is_name(1),
            _ => false,
        }
    }

    fn item(&mut self) -> Parsed<Item> {
        let (start, keyword) = (self.span(), self.text());
        if self.annotation_kind().is_some() {
            let note = "it belongs under `loop N { }`, or in a comment of its own before an instruction";
            return self.fail(Diagnostic::at(start, format!("`{keyword}` cannot stand here")).note(note));
        } else if !self.at_item() {
            return self.expected("a declaration such as `fn`, `def` or `lemma`");
        }
        self.advance();
        Ok(match keyword {
            "import" => Item::Import(self.path()?),
            "type" => {
                let (name, generics) = (self.name()?, self.generics()?);
                self.expect("=")?;
                Item::Alias(Alias { name, generics, body: self.type_expr()? })
            }
            "datatype" | "record" => Item::Datatype(self.datatype(keyword == "record")?),
            "opaque" => {
                let is_constant = self.text() == "const";
                self.advance();
                Item::Def(Def { opaque: true, ..if is_constant { self.constant()? } else { self.def()? } })
            }
            "const" => Item::Def(self.constant()?),
            "def" => Item::Def(self.def()?),
            "inductive" => {
                let (name, generics, parameters) = (self.name()?, self.generics()?, self.parameters()?);
                let rules = self.bracketed("{", "}", Self::labelled)?;
                Item::Inductive(Inductive { name, generics, parameters, rules })
            }
            "lemma" => Item::Lemma(self.lemma()?),
            _ => Item::Contract(self.contract(start)?),
        })
    }

    fn generics(&mut self) -> Parsed<Vec<Name>> {
        if self.text() == "<" { self.bracketed("<", ">", Self::name) } else { Ok(Vec::new()) }
    }

    fn parameters(&mut self) -> Parsed<Vec<Parameter>> {
        self.bracketed("(", ")", Self::parameter)
    }

    fn datatype(&mut self, is_record: bool) -> Parsed<Datatype> {
        let (name, generics) = (self.name()?, self.generics()?);
        let constructors = if is_record {
            vec![Constructor { name: name.clone(), fields: self.bracketed("{", "}", Self::parameter)? }]
        } else {
            self.bracketed("{", "}", |parser| {
                let name = parser.name()?;
                let fields = if parser.text() == "(" { parser.parameters()? } else { Vec::new() };
                Ok(Constructor { name, fields })
            })?
        };
        Ok(Datatype { name, generics, constructors, is_record })
    }

    fn constant(&mut self) -> Parsed<Def> {
        let (name, generics) = (self.name()?, self.generics()?);
        self.expect(":")?;
        let result = self.type_expr()?;
        self.expect("=")?;
        let body = self.expression()?;
        self.eat(";");
        Ok(Def { name, generics, parameters: vec![], result, decreases: vec![], uses: vec![], body, opaque: false })
    }

    fn def(&mut self) -> Parsed<Def> {
        let (name, generics, parameters) = (self.name()?, self.generics()?, self.parameters()?);
        self.expect("->")?;
        let result = self.type_expr()?;
        let (mut decreases, mut uses) = (Vec::new(), Vec::new());
        while self.text() != "{" {
            if decreases.is_empty() && self.eat("decreases") {
                decreases = self.separated(Self::expression)?;
            } else if self.eat("uses") {
                uses.extend(self.separated(Self::path)?);
            } else {
                return self.expected("the definition's body in `{ }`");
            }
        }
        Ok(Def { name, generics, parameters, result, decreases, uses, body: self.block()?, opaque: false })
    }

    fn lemma(&mut self) -> Parsed<Lemma> {
        let (name, generics, parameters) = (self.name()?, self.generics()?, self.parameters()?);
        let (mut requires, mut ensures, mut decreases, mut uses) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        while self.text() != "{" {
            self.check_length(requires.len() + ensures.len())?;
            if self.text() == "requires" {
                requires.push(self.clause()?);
            } else if self.text() == "ensures" {
                ensures.push(self.clause()?);
            } else if decreases.is_empty() && self.eat("decreases") {
                decreases = self.separated(Self::expression)?;
            } else if self.eat("uses") {
                uses.extend(self.separated(Self::path)?);
            } else {
                return self.expected("a clause, or the lemma's proof in `{ }`");
            }
        }
        if ensures.is_empty() {
            self.report(Diagnostic::at(name.span, format!("`{}` states nothing: it needs an `ensures`", name.text)));
        }
        Ok(Lemma { name, generics, parameters, requires, ensures, decreases, uses, body: self.proof()? })
    }

    fn clause(&mut self) -> Parsed<Clause> {
        let (start, expr) = (self.advance(), self.expression()?);
        Ok(Clause { expr, span: self.since(start) })
    }

    /// A symbol may be a keyword, and compilers make ones such as `helper.part.0`.
    fn symbol(&mut self) -> Parsed<Name> {
        let mut name = self.word()?;
        while self.text() == "." && matches!(self.peek(1).kind, Kind::Word | Kind::Integer(_)) {
            self.advance();
            name.text = format!("{}.{}", name.text, self.text());
            name.span = name.span.to(self.advance());
        }
        Ok(name)
    }

    fn contract(&mut self, start: Span) -> Parsed<Contract> {
        let (name, parameters) = (self.symbol()?, self.parameters()?);
        let result = if self.eat("->") { Some(self.type_expr()?) } else { None };
        let mut contract = Contract {
            name,
            signature: self.since(start),
            parameters,
            result,
            ghosts: Vec::new(),
            regions: Vec::new(),
            requires: Vec::new(),
            ensures: Vec::new(),
            stack: None,
            decreases: None,
            uses: Vec::new(),
            partial: None,
            loops: Vec::new(),
        };
        while !self.at_end() && !self.at_item() {
            let in_loop = self.text() == "loop";
            let resume = |parser: &Self| {
                let clause = CONTRACT_CLAUSES.contains(&parser.text());
                parser.at_item() || (clause && !(in_loop && parser.text() == "decreases"))
            };
            self.recovering(|parser| parser.contract_clause(&mut contract), resume);
        }
        Ok(contract)
    }

    fn contract_clause(&mut self, contract: &mut Contract) -> Parsed<()> {
        match self.text() {
            "ghost" => {
                self.advance();
                contract.ghosts.extend(self.separated(Self::parameter)?);
            }
            "reads" | "writes" => contract.regions.push(self.region()?),
            "requires" => contract.requires.push(self.clause()?),
            "ensures" => contract.ensures.push(self.clause()?),
            "stack" => self.only_clause(&mut contract.stack)?,
            "decreases" => self.only_clause(&mut contract.decreases)?,
            "uses" => {
                self.advance();
                contract.uses.extend(self.separated(Self::path)?);
            }
            "partial" => contract.partial = Some(self.advance()),
            "loop" => {
                let block = self.loop_block()?;
                if let Some(first) = contract.loops.iter().find(|other| other.number == block.number) {
                    let error = Diagnostic::at(block.span, format!("loop {} is described twice", block.number));
                    return self.fail(error.label(first.span, "first here"));
                }
                contract.loops.push(block);
            }
            keyword @ ("invariant" | "assert") => {
                let note = "it belongs under `loop N { }`, or in a comment of its own before an instruction";
                return self.fail(Diagnostic::at(self.span(), format!("`{keyword}` cannot stand here")).note(note));
            }
            _ => return self.expected("a clause such as `requires`, `ensures`, `reads` or `writes`"),
        }
        Ok(())
    }

    fn only_clause(&mut self, slot: &mut Option<Clause>) -> Parsed<()> {
        let (keyword, clause) = (self.text(), self.clause()?);
        if let Some(first) = slot {
            let error = Diagnostic::at(clause.span, format!("a contract has only one `{keyword}` clause"));
            return self.fail(error.label(first.span, "the first one"));
        }
        *slot = Some(clause);
        Ok(())
    }

    fn region(&mut self) -> Parsed<Region> {
        let (writable, start, name) = (self.text() == "writes", self.advance(), self.name()?);
        self.expect(":")?;
        let Some(element) = Scalar::named(self.text()) else {
            return self.expected("a machine type such as `u8`, `i32` or `ptr`");
        };
        self.advance();
        let mut count = None;
        if self.eat("[") {
            count = Some(self.expression()?);
            self.expect("]")?;
        }
        self.expect("at")?;
        let address = self.expression()?;
        Ok(Region { writable, name, element, count, address, span: self.since(start) })
    }

    fn loop_block(&mut self) -> Parsed<Loop> {
        let start = self.advance();
        let number = match &self.peek(0).kind {
            Kind::Integer(number) => usize::try_from(number).unwrap_or(0),
            _ => 0,
        };
        if number == 0 {
            return self.expected("the loop's number, counted from 1");
        }
        let span = start.to(self.advance());
        self.expect("{")?;
        let mut annotations = Vec::new();
        while !self.eat("}") {
            annotations.push(self.annotation()?);
        }
        Ok(Loop { number, annotations, span })
    }

    fn annotation_kind(&self) -> Option<AnnotationKind> {
        match self.text() {
            "invariant" => Some(AnnotationKind::Invariant),
            "decreases" => Some(AnnotationKind::Decreases),
            "assert" => Some(AnnotationKind::Assert),
            _ => None,
        }
    }

    /// One annotation, or one for each value after `ghost`.
    fn code_annotations(&mut self) -> Parsed<Vec<Annotation>> {
        if !self.eat("ghost") {
            return Ok(vec![self.annotation()?]);
        }
        self.separated(|parser| {
            let name = parser.name()?;
            parser.expect("=")?;
            let expr = parser.expression()?;
            Ok(Annotation { span: parser.since(name.span), kind: AnnotationKind::Ghost(name), expr })
        })
    }

    fn annotation(&mut self) -> Parsed<Annotation> {
        let Some(kind) = self.annotation_kind() else { return self.expected("`invariant`, `decreases` or `assert`") };
        let Clause { expr, span } = self.clause()?;
        self.eat(";");
        Ok(Annotation { kind, expr, span })
    }
}
