//! Morte's four jobs on our kernel: the calculus of constructions, with imports that are plain paths and URLs.

mod imports;
mod paths;
mod remote;

use std::sync::Arc;
use std::time::Duration;

use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::encoding::MAXIMUM_BYTES;
use crate::base::source::Source;
use crate::core::{self, Dialect, Expression, Open, Style};
use crate::kernel::{Arena, Budget, Definition, List, Machine, Name, Reason, Term, Universes};
use crate::store::{Monitor, stopped, watch};
use imports::Imports;

pub struct Morte {
    pub fuel: u64,
    pub monitor: Arc<Monitor>,
    pub style: Style,
    /// For all of the requests together.
    pub timeout: Duration,
}

impl Morte {
    /// The type and the normal form.
    pub fn compile(&self, source: &Arc<Source>) -> Result<(String, String)> {
        let expression = parse(source)?;
        let imports = Imports::of(self, source, &expression)?;
        let definition = self.define(source, &expression, &imports)?;
        Ok((self.show(source, definition.ty())?, self.show(source, &Term::reference(&definition))?))
    }

    /// The term with its imports in place. They are checked, and it is not.
    pub fn resolve(&self, source: &Arc<Source>) -> Result<String> {
        let expression = parse(source)?;
        let imports = Imports::of(self, source, &expression)?;
        if imports.bytes > MAXIMUM_BYTES {
            let size = MAXIMUM_BYTES >> 20;
            let problem = format!("with its imports in place, {} is larger than {size} MiB", source.name);
            return Err(Diagnostic::limit(problem));
        }
        Ok(Open::resolved(source, expression, &mut |path| imports.inline(path))?.print(self.style))
    }

    /// The type of a term that has no imports.
    pub fn typecheck(&self, source: &Arc<Source>) -> Result<String> {
        let expression = parse(source)?;
        if let Some((span, _)) = expression.references().first() {
            let problem = Diagnostic::rejected("`typecheck` does not resolve imports").at(source.at(*span));
            return Err(problem.note("pass the term through `resolve` first"));
        }
        self.show(source, self.define(source, &expression, &Imports::default())?.ty())
    }

    /// The normal form of a term that is neither resolved nor checked.
    pub fn normalize(&self, source: &Arc<Source>) -> Result<String> {
        let expression = parse(source)?;
        // A path needs a space to end it even before `)`. The spaces that this doubles go again below.
        let mut open = Open::unresolved(source, expression, " ")?;
        open.closed = self.normal_form(source, &open.closed)?;
        Ok(open.print(self.style).replace("  ", " ").trim_end().into())
    }

    fn define(
        &self,
        source: &Arc<Source>,
        expression: &Expression,
        imports: &Imports,
    ) -> Result<Arc<Definition>> {
        let term = core::lower(source, expression, &mut |path| imports.folded(path))?;
        let name: Name = source.name.as_str().into();
        self.monitor.begin("checking", name.clone());
        self.with_machine(|machine| {
            machine.define(name.clone(), machine.hold(term)).map_err(|rejection| {
                let (part, names) = expression.follow(&rejection.path);
                let problem = match *rejection.reason {
                    Reason::Stopped(stop) => stopped("checking", &name, stop),
                    reason => core::explain(machine, &names, reason),
                };
                problem.at(source.at(part.span))
            })
        })
    }

    fn show(&self, source: &Source, term: &Term) -> Result<String> {
        Ok(core::print(&self.normal_form(source, term)?, self.style))
    }

    fn normal_form(&self, source: &Source, term: &Term) -> Result<Term> {
        self.monitor.begin("normalising", source.name.as_str().into());
        let normal = self.with_machine(|machine| {
            let thunk = machine.delay(machine.hold(term.clone()), &List::default());
            machine.normalize(0, thunk)
        });
        normal.map_err(|stop| stopped("normalising", &source.name, stop))
    }

    fn with_machine<T>(&self, job: impl for<'t> FnOnce(&mut Machine<'t>) -> T) -> T {
        let (arena, watch) = (Arena::new(), watch(self.monitor.clone(), self.fuel));
        job(&mut Machine::new(&arena, Universes::Constructions, Budget { fuel: self.fuel, watch: &watch }))
    }
}

fn parse(source: &Arc<Source>) -> Result<Expression> {
    Ok(core::parse_as(Dialect::Morte, source)?.expression)
}
