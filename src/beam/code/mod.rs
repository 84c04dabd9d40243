//! The code generator: a prepared module as instructions, one function at a time.

mod builder;
mod frames;
mod graph;
pub mod instruction;
mod lower;
mod matching;
mod peephole;
mod positions;
mod registers;
mod select;
mod variants;
mod verify;

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use self::graph::{Code, Graph};
use self::instruction::{Entry, Fun, Import, Instruction, Line, Opcode, Operand, Register};
use self::variants::{Special, Uses, Variant};
use super::names::Names;
use super::term::Term;
use crate::base::diagnostic::Result;
use crate::ir::{FunctionId, Module, Name};

pub struct Routine {
    pub entry: Entry,
    pub exported: bool,
    /// The parameters that are match contexts.
    pub contexts: Vec<usize>,
    /// From the label before `func_info` on.
    pub code: Vec<Instruction>,
}

/// Hands each function to `take`, so that a large module is never held as instructions all at once.
/// Gives the number of labels, of which 0 is the first.
pub fn generate(module: &Module, mut take: impl FnMut(Routine) -> Result<()>) -> Result<usize> {
    let mut unit = Unit { module: module.name.as_str().into(), ..Unit::default() };
    for function in &module.functions {
        unit.names.claim(&function.name, function.parameters.len());
        let entry = unit.declare(function.name.clone(), function.parameters.len());
        unit.entries.push(entry);
    }
    let uses = Uses::new(module);
    for index in 0..module.functions.len() {
        let plain = Variant { function: FunctionId(index), parameters: Special::default() };
        unit.waiting.push_back((unit.entries[index].clone(), plain));
        while let Some((entry, Variant { function, parameters })) = unit.waiting.pop_front() {
            unit.current = function.0;
            let function = &module.functions[function.0];
            let graph = lower::lower(function, &parameters, &uses)?;
            let routine =
                unit.routine(entry, function.exported && parameters == Special::default(), graph)?;
            take(Routine {
                contexts: parameters.contexts.iter().map(|context| context.parameter).collect(),
                ..routine
            })?;
            while let Some((entry, graph)) = unit.lambdas.pop_front() {
                take(unit.routine(entry, false, graph)?)?;
            }
        }
    }
    take(unit.module_info(0))?;
    take(unit.module_info(1))?;
    Ok(unit.labels + 1)
}

/// What the functions of a module share.
#[derive(Default)]
struct Unit {
    module: Name,
    names: Names,
    /// The last label used.
    labels: usize,
    entries: Vec<Entry>,
    /// The function being generated, and the lambdas met in it that still await their code.
    current: usize,
    lambdas: VecDeque<(Entry, Graph)>,
    /// The labels of the variants that have been called, and those that still await their code.
    variants: FxHashMap<Variant, usize>,
    waiting: VecDeque<(Entry, Variant)>,
}

impl Unit {
    /// Takes two labels: one before `func_info`, and the entry after it.
    fn declare(&mut self, name: Name, arity: usize) -> Entry {
        self.labels += 2;
        Entry { name, arity, label: self.labels }
    }

    fn entry(&self, function: FunctionId) -> &Entry {
        &self.entries[function.0]
    }

    fn variant(&mut self, variant: Variant) -> usize {
        if let Some(&label) = self.variants.get(&variant) {
            return label;
        }
        let Entry { name, arity, .. } = self.entry(variant.function).clone();
        let name = self.names.near(&name, arity, |_| false);
        let entry = self.declare(name, arity);
        self.variants.insert(variant.clone(), entry.label);
        self.waiting.push_back((entry, variant));
        self.labels
    }

    fn fun(&mut self, code: Code, captured: usize) -> Fun {
        let entry = match code {
            Code::Function(function) => self.entry(function).clone(),
            Code::Lambda(graph) => {
                let arity = graph.blocks[0].parameters.len();
                let parent = &self.entries[self.current];
                let name = self.names.fun(&parent.name, parent.arity, arity);
                let entry = self.declare(name, arity);
                self.lambdas.push_back((entry.clone(), *graph));
                entry
            }
        };
        Fun { entry, captured }
    }

    fn routine(&mut self, entry: Entry, exported: bool, graph: Graph) -> Result<Routine> {
        let line = graph.line.clone();
        let body = select::select(graph, self)?;
        let mut code = peephole::optimise(body, entry.label, line.clone(), &mut self.labels);
        code.splice(..0, self.header(&entry, Some(line)));
        let routine = Routine { entry, exported, contexts: Vec::new(), code };
        verify::verify(&routine)?;
        Ok(routine)
    }

    fn header(&self, entry: &Entry, line: Option<Line>) -> Vec<Instruction> {
        let atom = |name: &Name| Term::Atom(name.clone()).into();
        let mut code = Vec::with_capacity(4);
        code.push(Opcode::LABEL.with([Operand::Label(entry.label - 1)]));
        code.extend(line.map(|line| Opcode::LINE.with([Operand::Line(line)])));
        code.push(Opcode::FUNC_INFO.with([
            atom(&self.module),
            atom(&entry.name),
            Operand::Number(entry.arity),
        ]));
        code.push(Opcode::LABEL.with([Operand::Label(entry.label)]));
        code
    }

    /// The loader does not add these, and tools expect them.
    fn module_info(&mut self, arity: usize) -> Routine {
        let entry = self.declare("module_info".into(), arity);
        let mut code = self.header(&entry, None);
        if arity == 1 {
            code.push(Opcode::MOVE.with([Register::X(0).into(), Register::X(1).into()]));
        }
        code.push(Opcode::MOVE.with([Term::Atom(self.module.clone()).into(), Register::X(0).into()]));
        let import = Operand::Import(Import::erlang("get_module_info", arity + 1));
        code.push(Opcode::CALL_EXT_ONLY.with([Operand::Number(arity + 1), import]));
        Routine { entry, exported: true, contexts: Vec::new(), code }
    }
}
