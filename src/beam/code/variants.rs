//! A function is generated once more, as a variant, for callers that can hand it something better than a
//! bitstring: a match context, so that a loop makes no sub binaries, or a binary that nothing else refers
//! to, which the VM can lengthen without making a new term.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::stack::deep;
use crate::ir::{Expression, Format, FunctionId, Module, Node, Pattern, Segment, Variable};

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Variant {
    pub function: FunctionId,
    pub parameters: Special,
}

/// The parameters that are not plain values.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Special {
    pub contexts: Vec<Context>,
    pub private: Option<usize>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Context {
    pub parameter: usize,
    /// Whether whole bytes are known to be left.
    pub is_binary: bool,
}

type Parameters = FxHashSet<(FunctionId, usize)>;

/// What the functions of a module do with their parameters, at once or in a function that they pass them to.
pub struct Uses {
    pub matched: Parameters,
    pub appended_to: Parameters,
}

impl Uses {
    pub fn new(module: &Module) -> Self {
        let (mut matched, mut appended_to, mut sources) =
            (Vec::new(), Vec::new(), FxHashMap::<_, Vec<_>>::default());
        for (index, function) in module.functions.iter().enumerate() {
            let parameter = |value: &Expression| {
                let Node::Variable(name) = value.node() else { return None };
                Some((FunctionId(index), function.parameters.iter().position(|other| other.id == name.id)?))
            };
            for node in function.body.nodes() {
                match node {
                    Node::Case(subject, branches)
                        if branches.iter().any(|branch| matches!(branch.pattern, Pattern::Bitstring(_))) =>
                    {
                        matched.extend(parameter(subject));
                    }
                    Node::Bitstring(segments) if appends_bytes(segments) => {
                        appended_to.extend(parameter(&segments[0].value));
                    }
                    Node::Call(callee, arguments) => {
                        for (position, argument) in arguments.iter().enumerate() {
                            sources.entry((*callee, position)).or_default().extend(parameter(argument));
                        }
                    }
                    _ => {}
                }
            }
        }
        let with_sources = |mut pending: Vec<_>| {
            let mut found = Parameters::default();
            while let Some(parameter) = pending.pop() {
                if found.insert(parameter) {
                    pending.extend(sources.get(&parameter).into_iter().flatten());
                }
            }
            found
        };
        let mut appended_to = with_sources(appended_to);
        appended_to.retain(|&(function, parameter)| {
            let function = &module.functions[function.0];
            is_used_once(&function.parameters[parameter], &function.body)
        });
        Self { matched: with_sources(matched), appended_to }
    }
}

/// Whether this is `<<Binary/binary, …>>`, and a binary in turn.
pub fn appends_bytes(segments: &[Segment<Expression>]) -> bool {
    segments.first().is_some_and(|first| first.is_rest() && first.format == Format::Bytes)
        && segments.iter().all(Segment::is_whole_bytes)
}

/// Whether no path uses a variable twice. A fun that mentions it may do so any number of times.
pub fn is_used_once(name: &Variable, scope: &Expression) -> bool {
    fn most(id: u32, expression: &Expression) -> usize {
        let sum =
            |parts: &mut dyn Iterator<Item = &Expression>| parts.map(|part| most(id, part)).sum::<usize>();
        deep(|| match expression.node() {
            Node::Variable(name) => usize::from(name.id == id),
            Node::Lambda(lambda) => 2 * most(id, &lambda.body).min(1),
            Node::Case(subject, branches) => {
                let tested =
                    sum(&mut branches.iter().flat_map(|branch| branch.pattern.sizes()).chain([subject]));
                tested + branches.iter().map(|branch| most(id, &branch.body)).max().unwrap_or(0)
            }
            node => sum(&mut node.children().into_iter()),
        })
    }
    most(name.id, scope) <= 1
}
