//! Derives a family's eliminators from its constructors, and holds the kernel's to them.
//!
//! ```text
//! elim : ∀ parameters (P : ∀ indices, T parameters indices → *sort) methods indices value, P indices value
//! method of c : ∀ fields, each followed by its hypothesis if it holds T, P indices (c parameters fields)
//! elim parameters P methods indices (c parameters fields) = method of c, at the fields and their hypotheses
//! ```

use super::expression::Binding::{Lambda, Pi};
use super::expression::{Expression, Local, Shape, terms};
use super::family::{Inductive, Instance};
use super::{Auditor, Meaning, Verdict, refuse};
use crate::base::stack::deep;
use crate::kernel::{Eliminator, Term};

/// How an eliminator computes.
pub struct Rules {
    pub eliminator: usize,
    pub family: usize,
    pub parameters: usize,
    /// The number of parameters, motive and methods.
    pub leading: usize,
    pub indices: usize,
    /// For each constructor. The loose indices are the leading arguments, the eliminator applied to
    /// those, and the fields.
    pub results: Vec<Expression>,
    /// The same, as closed functions.
    functions: Vec<Expression>,
}

/// The induction that is being written.
struct Induction {
    family: usize,
    sort: u32,
    motive: Local,
    /// The eliminator at its leading arguments.
    itself: Local,
}

impl Auditor<'_> {
    /// Gives the audit's own eliminator in place of the kernel's, if the two agree.
    pub(super) fn admit_eliminator(&mut self, ty: &Expression, claimed: &Eliminator) -> Verdict<usize> {
        let family = self.family(&claimed.family.definition())?;
        let constant = self.eliminator(&family, claimed.sort, claimed.recursive)?;
        let derived = &self.constants[constant].ty;
        self.sort_of(ty)?;
        if !self.equal(ty, derived)? {
            let (ty, derived) = (self.show(ty), self.show(derived));
            return refuse(format!("the eliminator has a wrong type\nexpected {derived}\n   found {ty}"));
        }
        let rules: Vec<_> = claimed.rules.iter().map(|rule| [&rule.result, &rule.function]).collect();
        self.compare_rules(constant, &family, &rules)?;
        Ok(constant)
    }

    /// The kernel keeps each rule twice: as an open term, and as a function of that term's variables.
    pub(super) fn compare_rules(
        &self,
        constant: usize,
        family: &Inductive,
        claimed: &[[&Term; 2]],
    ) -> Verdict<()> {
        let functions = match &self.constants[constant].meaning {
            Meaning::Eliminator(rules) if rules.results.len() == claimed.len() => &rules.functions,
            _ => return refuse("the eliminator has not one rule for each constructor"),
        };
        for (([result, function], derived), constructor) in
            claimed.iter().zip(functions).zip(&family.constructors)
        {
            let count = family.parameters + functions.len() + 2 + constructor.recursive.len();
            let variables = terms(&self.telescope(&self.type_of(derived)?)?.0[..count]);
            let result = self.substitute(&self.import(result, count)?, &variables)?;
            if !self.equal(&result, &derived.clone().apply(variables))?
                || !self.equal(&self.import(function, 0)?, derived)?
            {
                let name = &self.constants[constructor.constant].name;
                return refuse(format!("the eliminator computes wrongly at {name}"));
            }
        }
        Ok(())
    }

    /// The eliminator into a sort. Unless it is `recursive`, its methods get no hypotheses.
    pub(super) fn eliminator(&mut self, family: &Inductive, sort: u32, recursive: bool) -> Verdict<usize> {
        if sort > family.reach {
            let name = &self.constants[family.constant].name;
            return refuse(format!("{name} may not be eliminated into `*{sort}`"));
        }
        let has_hypotheses = family.constructors.iter().any(|variant| variant.recursive.contains(&true));
        let key = (family.constant, sort, recursive && has_hypotheses);
        if let Some(constant) = self.eliminators.get(&key) {
            return Ok(*constant);
        }
        let constant = self.derive(family, sort, recursive)?;
        self.eliminators.insert(key, constant);
        Ok(constant)
    }

    /// Writes an eliminator, and checks that its type is one and that each rule keeps types.
    fn derive(&mut self, family: &Inductive, sort: u32, recursive: bool) -> Verdict<usize> {
        let (mut leading, _) = self.telescope(&self.constants[family.constant].ty)?;
        let member = self.local("value", Expression::constant(family.constant).apply(terms(&leading)));
        let targets = [leading.split_off(family.parameters), vec![member]].concat();
        let parameters = terms(&leading);
        let motive = self.local("P", self.bind(Pi, &targets, &Shape::Sort(sort).into())?);
        let conclusion = self.bind(Pi, &targets, &motive.term().apply(terms(&targets)))?;
        leading.push(motive.clone());
        let itself = self.local("itself", conclusion.clone());
        let (induction, mut cases) =
            (Induction { family: family.constant, sort, motive, itself }, Vec::new());
        for constructor in &family.constructors {
            let (fields, indices) = self.fields(constructor, &parameters)?;
            let value = Expression::constant(constructor.constant).apply(parameters.clone());
            let goal = induction.motive.term().apply(indices).apply([value.apply(terms(&fields))]);
            let wanted: Vec<_> = constructor.recursive.iter().map(|holds| recursive && *holds).collect();
            let (method, result) = self.method(&induction, &fields, &wanted, &goal)?;
            self.has_type(&result, &goal)?;
            leading.push(method);
            cases.push((fields, result));
        }
        let ty = self.bind(Pi, &leading, &conclusion)?;
        self.sort_of(&ty)?;

        let (mut results, mut functions) = (Vec::new(), Vec::new());
        for (fields, result) in cases {
            let variables = [&leading, std::slice::from_ref(&induction.itself), &fields].concat();
            let function = self.bind(Lambda, &variables, &result)?;
            results.push(under_binders(&function, variables.len()).clone());
            functions.push(function);
        }
        let rules = Rules {
            eliminator: self.constants.len(),
            family: family.constant,
            parameters: family.parameters,
            leading: leading.len(),
            indices: targets.len() - 1,
            results,
            functions,
        };
        let name = &self.constants[family.constant].name;
        let name = format!("{name}.{}{sort}", if recursive { "elim" } else { "case" });
        Ok(self.add(name.into(), ty, Meaning::Eliminator(rules)))
    }

    /// A variable that proves `goal` from the fields and the `wanted` hypotheses, and the call of it.
    fn method(
        &mut self,
        induction: &Induction,
        fields: &[Local],
        wanted: &[bool],
        goal: &Expression,
    ) -> Verdict<(Local, Expression)> {
        let (mut binders, mut arguments) = (Vec::new(), Vec::new());
        for (field, is_wanted) in fields.iter().zip(wanted) {
            binders.push(field.clone());
            arguments.push(field.term());
            if *is_wanted {
                let (statement, proof) = deep(|| self.hypothesis(induction, field))?;
                binders.push(self.local("_", statement));
                arguments.push(proof);
            }
        }
        let method = self.local("method", self.bind(Pi, &binders, goal)?);
        let call = method.term().apply(arguments);
        Ok((method, call))
    }

    /// The hypothesis for a field, and its proof. For `f : A → T` they are `∀ a, P (f a)` and
    /// `λ a, itself (f a)`. For a container it is induction on that, with hypotheses for the `T`s in it.
    fn hypothesis(&mut self, induction: &Induction, field: &Local) -> Verdict<(Expression, Expression)> {
        let (mut binders, end) = self.telescope(&field.ty)?;
        let Some(instance) = self.instance(&end) else { return refuse("a recursive field holds no family") };
        let targets = [instance.indices.clone(), vec![field.term().apply(terms(&binders))]].concat();
        let (motive, proof) = if instance.family.constant == induction.family {
            (induction.motive.term(), induction.itself.term())
        } else {
            self.through_container(induction, &instance, &mut binders)?
        };
        let (statement, proof) = (motive.apply(targets.clone()), proof.apply(targets));
        Ok((self.bind(Pi, &binders, &statement)?, self.bind(Lambda, &binders, &proof)?))
    }

    /// Adds a motive and methods for a container to `binders`. Gives that motive and its proof.
    fn through_container(
        &mut self,
        induction: &Induction,
        Instance { family, parameters, .. }: &Instance,
        binders: &mut Vec<Local>,
    ) -> Verdict<(Expression, Expression)> {
        let eliminator = self.eliminator(family, induction.sort.min(family.reach), true)?;
        let (own, _) = self.telescope(&self.specialise(eliminator, parameters)?)?;
        let motive = own[0].term();
        let mut proof = Expression::constant(eliminator).apply(parameters.clone()).apply([motive.clone()]);
        binders.push(own[0].clone());
        for (constructor, plain) in family.constructors.iter().zip(&own[1..]) {
            let (fields, goal) = self.telescope(&plain.ty)?;
            let mut wanted = Vec::new();
            for is_recursive in &constructor.recursive {
                if *is_recursive {
                    // The container's own hypothesis follows, and there is no other.
                    wanted.extend([false, false]);
                } else {
                    let ty = &fields[wanted.len()].ty;
                    wanted.push(self.occurs(induction.family, ty)?);
                }
            }
            let (method, call) = self.method(induction, &fields, &wanted, &goal.term())?;
            binders.push(method);
            proof = proof.apply([self.bind(Lambda, &fields, &call)?]);
        }
        Ok((motive, proof))
    }
}

fn under_binders(term: &Expression, count: usize) -> &Expression {
    (0..count).fold(term, |term, _| if let Shape::Bind(.., body) = term.shape() { body } else { term })
}
