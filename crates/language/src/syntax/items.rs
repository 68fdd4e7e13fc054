//! The grammar of declarations, contracts and code annotations.

use super::ast::*;
use super::lexer::Kind;
use super::parser::{Parsed, Parser};
use crate::{Diagnostic, Span};

const CONTRACT_CLAUSES: [&str; 17] = [
    "ghost",
    "reads",
    "writes",
    "takes",
    "gives",
    "requires",
    "ensures",
    "exits",
    "noreturn",
    "jumps",
    "switches",
    "always",
    "stack",
    "decreases",
    "uses",
    "partial",
    "loop",
];

impl Parser<'_> {
    pub fn items(&mut self) -> Vec<Item> {
        let mut items = Vec::new();
        while !self.at_end() {
            items.extend(self.recovering(Self::item, Self::at_item));
        }
        items
    }

    pub fn comment(&mut self) -> Comment {
        let at_call = self.is_name(0) && matches!(self.peek(1).text, "(" | ".");
        let at_hint = matches!(self.text(), "reveal" | "uses") && self.is_name(1);
        if !self.at_annotation() && !at_call && !at_hint {
            return Comment { items: self.items(), annotations: Vec::new() };
        }
        let mut annotations = Vec::new();
        while !self.at_end() {
            annotations.extend(self.recovering(Self::annotations, Self::at_annotation).into_iter().flatten());
        }
        let is_for_loop = annotations.iter().any(Annotation::is_for_loop);
        Comment { items: Vec::new(), annotations: if is_for_loop { for_loop(annotations) } else { annotations } }
    }

    fn at_item(&self) -> bool {
        match self.text() {
            "def" | "lemma" => true,
            "abstract" if self.peek(1).text == "lemma" => true,
            "opaque" | "abstract" => matches!(self.peek(1).text, "def" | "const" | "predicate"),
            "fn" => self.peek(1).kind == Kind::Word,
            "import" | "type" | "datatype" | "record" | "const" | "inductive" | "predicate" | "struct"
            | "implements" | "signature" => self.is_name(1),
            "tactic" => self.is_name(1) && (self.is_name(2) || matches!(self.peek(2).text, "(" | "<")),
            "syntax" => self.is_name(1) && self.peek(2).text == "{",
            "register" => self.is_name(1) && matches!(self.peek(2).text, "for" | "."),
            _ => false,
        }
    }

    fn item(&mut self) -> Parsed<Item> {
        let (start, keyword) = (self.span(), self.text());
        if matches!(keyword, "invariant" | "decreases" | "assert") {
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
                let def = match (self.text(), self.advance()).0 {
                    "const" => self.constant()?,
                    "predicate" => self.predicate()?,
                    _ => self.def()?,
                };
                Item::Def(Def { opaque: true, ..def })
            }
            "predicate" => Item::Def(self.predicate()?),
            "struct" => Item::Struct(self.structure()?),
            "abstract" if self.eat("lemma") => self.lemma(start, true)?,
            "abstract" => Item::Abstract(self.abstraction()?),
            "signature" => Item::Abstract(self.signature(start)?),
            "implements" => Item::Implements(self.implementation()?),
            "const" => Item::Def(self.constant()?),
            "def" => Item::Def(self.def()?),
            "inductive" => {
                let (name, generics, parameters) = (self.name()?, self.generics()?, self.parameters()?);
                let rules = self.bracketed("{", "}", Self::labelled)?;
                Item::Inductive(Inductive { name, generics, parameters, rules })
            }
            "lemma" => self.lemma(start, false)?,
            "syntax" => {
                let name = self.name()?;
                Item::Syntax(Signature { name, sorts: self.bracketed("{", "}", |parser| parser.datatype(false))? })
            }
            "tactic" => Item::Tactic(self.tactic(start)?),
            "register" => Item::Tactic(self.registration(start)?),
            _ => Item::Contract(self.contract(start)?),
        })
    }

    pub fn generics(&mut self) -> Parsed<Vec<Name>> {
        if self.text() == "<" { self.bracketed("<", ">", Self::name) } else { Ok(Vec::new()) }
    }

    pub fn parameters(&mut self) -> Parsed<Vec<Parameter>> {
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
        let (parameters, decreases, uses) = Default::default();
        Ok(Def { name, generics, parameters, result, decreases, uses, body, opaque: false, kind: DefKind::Function })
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
        Ok(Def {
            name,
            generics,
            parameters,
            result,
            decreases,
            uses,
            body: self.block()?,
            opaque: false,
            kind: DefKind::Function,
        })
    }

    fn lemma(&mut self, start: Span, is_abstract: bool) -> Parsed<Item> {
        let (name, generics, parameters) = (self.name()?, self.generics()?, self.parameters()?);
        let (signature, mut resources) = (self.since(start), Vec::new());
        let (mut requires, mut ensures, mut decreases, mut uses) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        while self.text() != "{" {
            self.check_length(requires.len() + ensures.len() + resources.len())?;
            if let Some(transfer) = self.transfer() {
                let start = self.advance();
                resources.push((transfer, self.owned(start)?));
            } else if self.text() == "requires" {
                requires.push(self.clause()?);
            } else if self.text() == "ensures" {
                ensures.push(self.clause()?);
            } else if is_abstract {
                break;
            } else if decreases.is_empty() && self.eat("decreases") {
                decreases = self.separated(Self::expression)?;
            } else if self.eat("uses") {
                uses.extend(self.separated(Self::path)?);
            } else {
                return self.expected("a clause, or the lemma's proof in `{ }`");
            }
        }
        if is_abstract && matches!(self.text(), "{" | "decreases" | "uses") {
            return self
                .fail(Diagnostic::at(self.span(), "an abstract lemma has no proof: each provider gives its own"));
        } else if let Some(generic) = generics.first().filter(|_| is_abstract) {
            return self.fail(Diagnostic::at(generic.span, "an abstract lemma has no type parameters"));
        }
        let proof = |parser: &mut Self| if is_abstract { Ok(Vec::new()) } else { parser.proof() };
        if !resources.is_empty() {
            if let Some(second) = decreases.get(1) {
                return self.fail(Diagnostic::at(second.span, "a lemma about memory has one measure"));
            }
            let (decreases, proof) = (decreases.pop().map(|expr| Clause { span: expr.span, expr }), Some(proof(self)?));
            let empty = Contract::new(name, signature, parameters, None);
            return Ok(Item::Contract(Contract {
                generics,
                resources,
                requires,
                ensures,
                decreases,
                uses,
                proof,
                is_abstract,
                ..empty
            }));
        } else if ensures.is_empty() {
            self.report(Diagnostic::at(name.span, format!("`{}` states nothing: it needs an `ensures`", name.text)));
        }
        Ok(Item::Lemma(Lemma {
            name,
            generics,
            parameters,
            requires,
            ensures,
            decreases,
            uses,
            body: proof(self)?,
            is_abstract,
        }))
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
        let name = self.symbol()?;
        if !self.eat(":") {
            return self.typed_contract(name, start);
        }
        let like = Some((self.name()?, self.bracketed("(", ")", Self::expression)?));
        let contract = Contract { like, ..Contract::new(name, self.since(start), Vec::new(), None) };
        Ok(self.clauses(contract))
    }

    /// `signature name(parameters) = fn(..) clauses`
    fn signature(&mut self, start: Span) -> Parsed<Abstract> {
        let (name, subjects) = (self.name()?, self.parameters()?);
        self.expect("=")?;
        self.expect("fn")?;
        let types = subjects.iter().map(|subject| subject.ty.clone().without_range());
        let types = [TypeExpr::plain("int", name.span)].into_iter().chain(types).collect();
        let ty = TypeExpr::function(types, TypeExpr::plain("bool", name.span), name.span);
        let contract = Contract { subjects, ..self.typed_contract(name.clone(), start)? };
        Ok(Abstract { name, ty, kind: DefKind::Function, signature: Some(Box::new(contract)) })
    }

    fn typed_contract(&mut self, name: Name, start: Span) -> Parsed<Contract> {
        let (parameters, result) = (self.parameters()?, self.result_type()?);
        let contract = Contract::new(name, self.since(start), parameters, result);
        Ok(self.clauses(contract))
    }

    fn clauses(&mut self, mut contract: Contract) -> Contract {
        while !self.at_end() && !self.at_item() {
            let in_loop = self.text() == "loop";
            let resume = |parser: &Self| {
                let clause = CONTRACT_CLAUSES.contains(&parser.text());
                parser.at_item() || (clause && !(in_loop && parser.text() == "decreases"))
            };
            self.recovering(|parser| parser.contract_clause(&mut contract), resume);
        }
        // Code that roams owns all that it touches.
        if contract.roams() {
            for Region { writable, name, element, count, address, span } in std::mem::take(&mut contract.regions) {
                let memory = Memory::Values { element, count, address };
                let owned = Owned { name: Some(name), memory, each: None, condition: None, span };
                contract.resources.push((if writable { Transfer::Writes } else { Transfer::Reads }, owned));
            }
            contract.resources.sort_by_key(|(_, owned)| owned.span);
        }
        contract
    }

    fn contract_clause(&mut self, contract: &mut Contract) -> Parsed<()> {
        match self.text() {
            "ghost" => {
                self.advance();
                let ghost = |parser: &mut Self| {
                    Ok((parser.parameter()?, parser.eat("=").then(|| parser.expression()).transpose()?))
                };
                for (parameter, start) in self.separated(ghost)? {
                    match start {
                        Some(start) => contract.variables.push((parameter, start)),
                        None => contract.ghosts.push(parameter),
                    }
                }
            }
            _ if let Some(transfer) = self.transfer() => self.memory_clause(transfer, contract)?,
            "requires" => contract.requires.push(self.clause()?),
            "ensures" => contract.ensures.push(self.clause()?),
            "exits" => contract.exits.push(self.clause()?),
            "noreturn" => contract.noreturn = Some(self.advance()),
            "jumps" => contract.jumps = Some(self.advance()),
            "switches" => contract.switches = Some(self.advance()),
            "always" if contract.always.is_none() => {
                let start = self.advance();
                contract.always = Some(self.owned(start)?);
            }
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

    fn transfer(&self) -> Option<Transfer> {
        Some(match self.text() {
            "reads" => Transfer::Reads,
            "writes" => Transfer::Writes,
            "takes" => Transfer::Takes,
            "gives" => Transfer::Gives,
            _ => return None,
        })
    }

    fn memory_clause(&mut self, transfer: Transfer, contract: &mut Contract) -> Parsed<()> {
        let start = self.advance();
        match self.owned(start)? {
            Owned {
                name: Some(name),
                memory: Memory::Values { element, count, address },
                condition: None,
                span,
                ..
            } if matches!(transfer, Transfer::Reads | Transfer::Writes) => {
                let writable = transfer == Transfer::Writes;
                contract.regions.push(Region { writable, name, element, count, address, span })
            }
            owned => contract.resources.push((transfer, owned)),
        }
        Ok(())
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
            annotations.extend(self.annotations()?);
        }
        Ok(Loop { number, annotations: for_loop(annotations), span })
    }

    fn at_annotation(&self) -> bool {
        let keywords =
            ["invariant", "decreases", "assert", "ghost", "owns", "unfold", "if", "match", "let", "obtain", "suspend"];
        keywords.contains(&self.text()) || self.text() == "forall" && self.is_name(1)
    }

    /// One annotation, or one for each value after `ghost`.
    fn annotations(&mut self) -> Parsed<Vec<Annotation>> {
        let kind = match self.text() {
            "invariant" => AnnotationKind::Invariant,
            "decreases" => AnnotationKind::Decreases,
            _ if self.at_item() => return self.expected("`invariant`, `decreases`, `assert` or another proof step"),
            _ => {
                let annotation = |step: Step| Annotation { span: step.span, kind: AnnotationKind::Step(step) };
                return Ok(self.steps()?.into_iter().map(annotation).collect());
            }
        };
        let Clause { expr, span } = self.clause()?;
        self.eat(";");
        Ok(vec![Annotation { kind: kind(expr), span }])
    }
}

/// Beside an invariant or a measure, `owns` says what each round of the loop owns.
fn for_loop(annotations: Vec<Annotation>) -> Vec<Annotation> {
    let convert = |annotation: Annotation| match annotation.kind {
        AnnotationKind::Step(Step { kind: StepKind::Owns(owned), span }) => {
            Annotation { kind: AnnotationKind::Owns(owned), span }
        }
        _ => annotation,
    };
    annotations.into_iter().map(convert).collect()
}

impl Contract {
    /// A contract with no clauses.
    pub fn new(name: Name, signature: Span, parameters: Vec<Parameter>, result: Option<TypeExpr>) -> Self {
        let (ghosts, variables, regions, resources, requires, ensures, stack, decreases) = Default::default();
        let (exits, noreturn, uses, partial, loops, generics, proof) = Default::default();
        let (jumps, switches, always, subjects, like) = Default::default();
        Self {
            jumps,
            switches,
            always,
            subjects,
            like,
            name,
            signature,
            parameters,
            result,
            ghosts,
            variables,
            regions,
            resources,
            requires,
            ensures,
            exits,
            noreturn,
            stack,
            decreases,
            uses,
            partial,
            loops,
            generics,
            proof,
            is_abstract: false,
        }
    }
}
