//! The types of terms, which are taken to be well typed, and the places in a term that can be rewritten.

use super::{Class, Expr, Node};
use crate::base::stack::deep;
use crate::kernel::Universes;
use crate::surface::term::Builtin;

impl<'t> Expr<'t> {
    pub fn ty(self) -> Self {
        if let Node::Variable(_, ty) | Node::Number(_, ty) = self.node() {
            return ty;
        }
        if let Some(known) = self.memory().ty.get() {
            return known;
        }
        let ty = deep(|| self.derive_type());
        self.memory().ty.set(Some(ty));
        ty
    }

    fn derive_type(self) -> Self {
        let sort = |level| self.pool().make(Node::Sort(level));
        match self.node() {
            Node::Sort(level) => sort(Universes::Stratified.axiom(level).unwrap_or(level)),
            Node::Constant(symbol) => symbol.ty(self.pool()),
            Node::Apply(head, arguments) => head.ty().after(arguments),
            Node::Lambda(domain, body) => {
                let variable = [domain.variable("x")];
                body.instantiate(&variable).ty().for_all(&variable)
            }
            Node::Pi(domain, body) => match body.instantiate(&[domain.variable("x")]).level() {
                level @ (0 | 1) => sort(level),
                level => sort(Universes::Stratified.rule(domain.level(), level)),
            },
            Node::Let(_, value, body) => body.instantiate(&[value]).ty(),
            _ => sort(1),
        }
    }

    /// What is left of a function type after these arguments.
    pub fn after(self, arguments: &[Self]) -> Self {
        let (mut ty, mut taken) = (self, 0);
        while let (Node::Pi(_, body), true) = (ty.node(), taken < arguments.len()) {
            (ty, taken) = (body, taken + 1);
        }
        let rest = ty.instantiate(&arguments[..taken]);
        match rest.whnf() {
            reduced if taken < arguments.len() && matches!(reduced.node(), Node::Pi(..)) => {
                reduced.after(&arguments[taken..])
            }
            _ => rest,
        }
    }

    /// Unfolds the head of a type as far as it goes by computation, short of Std's arithmetic.
    pub fn whnf(self) -> Self {
        let mut term = self;
        while term.operation().is_none()
            && term.unfolding().is_none_or(|own| !own.is_recursive || own.subject.is_some())
        {
            let subject =
                term.subject().map(|at| term.with_argument(at, deep(|| term.arguments()[at].whnf())));
            let Some(next) = subject.unwrap_or(term).unfolded() else { break };
            term = next;
        }
        term
    }

    /// Its type, with the head unfolded.
    pub fn sort(self) -> Self {
        self.ty().whnf()
    }

    /// The sort of a type: 0 for a proposition and 1 for a type of data.
    pub fn level(self) -> u32 {
        if let Node::Sort(level) = self.sort().node() { level } else { 1 }
    }

    /// Gives at most `count` binders of a function type what `make` makes of their types. Gives those, and the rest.
    pub fn open_with(self, count: usize, mut make: impl FnMut(Self) -> Self) -> (Vec<Self>, Self) {
        let (mut variables, mut rest, mut pending) = (Vec::new(), self, 0);
        while variables.len() < count {
            if !matches!(rest.node(), Node::Pi(..)) {
                (rest, pending) = (rest.instantiate(&variables[pending..]), variables.len());
            }
            let reduced = if let Node::Pi(..) = rest.node() { rest } else { rest.whnf() };
            let Node::Pi(domain, body) = reduced.node() else { break };
            variables.push(make(domain.instantiate(&variables[pending..])));
            rest = body;
        }
        let rest = rest.instantiate(&variables[pending..]);
        (variables, rest)
    }

    pub fn open(self, count: usize) -> (Vec<Self>, Self) {
        self.open_with(count, |ty| ty.variable(if ty.level() == 0 { "h" } else { "x" }))
    }

    /// The premise and the conclusion of the implication that it is.
    pub fn implication(self) -> Option<[Self; 2]> {
        match self.node() {
            Node::Pi(premise, conclusion) if conclusion.loose() == 0 && premise.level() == 0 => {
                Some([premise, conclusion])
            }
            _ => None,
        }
    }

    /// Whether it is a statement about all values of some type, perhaps after premises.
    pub fn is_quantified(self) -> bool {
        match self.implication() {
            Some([_, conclusion]) => deep(|| conclusion.is_quantified()),
            None => matches!(self.node(), Node::Pi(..)),
        }
    }

    /// The parts of the conjunction that it is: any proposition with one constructor, whose fields are proofs.
    pub fn conjuncts(self) -> Option<Vec<Self>> {
        let family = self
            .family()
            .filter(|family| family.sort == 0 && family.indices == 0 && !family.is_recursive())?;
        let [only] = &family.constructors[..] else { return None };
        let (fields, _) = self.constructor(0)?.ty().open(only.fields.len());
        let parts: Vec<_> = fields.iter().map(|field| field.ty()).collect();
        let is_plain =
            |field: &Self| field.class() == Class::Proof && !parts.iter().any(|part| part.contains(*field));
        fields.iter().all(is_plain).then_some(parts)
    }

    /// The statement that it equals another term.
    pub fn equals(self, other: Self) -> Self {
        self.pool().builtin(Builtin::Id(self.ty().level())).apply(&[self.sort(), self, other])
    }

    /// Whether a type depends on one of its arguments, so that an equal term may not take its place.
    pub fn depends_on(self, position: usize) -> bool {
        let is_dependent = |ty: Self| !matches!(ty.node(), Node::Pi(_, body) if body.loose() == 0);
        let in_general = self.symbol().map(|symbol| {
            symbol.independent.get_or_init(|| {
                let (variables, result) = self.head().ty().open(usize::MAX);
                let types: Vec<_> = variables.iter().map(|variable| variable.ty()).chain([result]).collect();
                variables.iter().map(|variable| !types.iter().any(|ty| ty.contains(*variable))).collect()
            })
        });
        in_general.is_none_or(|independent| independent.get(position) != Some(&true))
            && is_dependent(self.head().apply(&self.arguments()[..position]).sort())
    }

    /// The parts that equal terms can replace, each with its position. Types and proofs are not among them.
    pub fn operands(self) -> Vec<(usize, Self)> {
        if let Some(parts) = self.implication() {
            return parts.into_iter().enumerate().collect();
        }
        let first = self.elimination().map_or(0, |eliminator| eliminator.arity() - 1);
        let is_operand = |(position, part): &(usize, Self)| match part.class() {
            Class::Proof => false,
            Class::Type => part.ty().node() == Node::Sort(0) && !self.depends_on(*position),
            Class::Data => !self.depends_on(*position),
        };
        self.arguments().iter().copied().enumerate().skip(first).filter(is_operand).collect()
    }

    /// With another operand, which may be the innermost loose variable.
    pub fn with_operand(self, position: usize, operand: Self) -> Self {
        match (self.node(), position) {
            (Node::Pi(_, conclusion), 0) => operand.arrow(conclusion),
            (Node::Pi(premise, _), _) if operand.loose() > 0 => premise.arrow(self.pool().bound(1)),
            (Node::Pi(premise, _), _) => premise.arrow(operand),
            _ => self.with_argument(position, operand),
        }
    }

    /// Itself, its operands, their operands and so on, each once.
    pub fn gather_operands(self, found: &mut Vec<Self>) {
        if !found.contains(&self) && !self.is_quantified() {
            self.pool().spend(1 + found.len() as u64 / 32);
            found.push(self);
            self.operands().into_iter().for_each(|(_, operand)| deep(|| operand.gather_operands(found)));
        }
    }
}
