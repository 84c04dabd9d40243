//! Prints instructions as the terms of a `.S` file.

use std::fmt::{self, Display, Write};

use super::bug;
use super::code::instruction::{Entry, Import, Instruction, Opcode, Operand, Register};
use super::code::{self, Routine};
use super::spelling::{atom, joined, string};
use super::term::Term;
use crate::base::diagnostic::Result;
use crate::ir::{Format, Module};

pub fn write(module: &Module) -> Result<String> {
    let (mut exports, mut functions) = (Vec::new(), String::new());
    let labels = code::generate(module, |routine| {
        if routine.exported {
            exports.push(format!("{{{},{}}}", atom(&routine.entry.name), routine.entry.arity));
        }
        write!(functions, "\n{routine}").map_err(bug)
    })?;
    // The first line names the encoding, or an atom on it could.
    Ok(format!(
        "%% coding: utf-8\n{{module, {}}}.\n{{exports, [{}]}}.\n{{attributes, []}}.\n{{labels, {labels}}}.\n{functions}",
        atom(&module.name),
        exports.join(",\n           "),
    ))
}

impl Display for Routine {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Entry { name, arity, label } = &self.entry;
        writeln!(out, "{{function, {}, {arity}, {label}}}.", atom(name))?;
        self.code.iter().try_for_each(|instruction| match instruction.opcode {
            Opcode::LABEL if instruction.operands == [Operand::Label(*label)] => {
                writeln!(out, "  {instruction}.")?;
                let note =
                    |index| writeln!(out, "    {{'%',{{var_info,{{x,{index}}},[accepts_match_context]}}}}.");
                self.contexts.iter().try_for_each(note)
            }
            Opcode::LABEL => writeln!(out, "  {instruction}."),
            _ => writeln!(out, "    {instruction}."),
        })
    }
}

impl Display for Instruction {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.opcode.0;
        match (self.opcode, &self.operands[..]) {
            (_, []) => out.write_str(name),
            (Opcode::LABEL, [Operand::Label(label)]) => write!(out, "{{label,{label}}}"),
            (opcode, [fail, arguments @ ..]) if opcode.is_test() => {
                write!(out, "{{test,{name},{fail},[{}]}}", joined(arguments, ","))
            }
            (opcode, [fail, source, live, details @ .., target]) if opcode.is_read() => {
                write!(
                    out,
                    "{{test,{name},{fail},{live},[{}],{target}}}",
                    joined([source].into_iter().chain(details), ",")
                )
            }
            (
                Opcode::GC_BIF1 | Opcode::GC_BIF2,
                [fail, live, Operand::Import(bif), arguments @ .., target],
            ) => {
                let (bif, arguments) = (atom(&bif.function), joined(arguments, ","));
                write!(out, "{{{name},{bif},{fail},{live},[{arguments}],{target}}}")
            }
            (Opcode::BIF1 | Opcode::BIF2, [fail, Operand::Import(bif), arguments @ .., target]) => {
                let (bif, arguments) = (atom(&bif.function), joined(arguments, ","));
                write!(out, "{{{name},{bif},{fail},[{arguments}],{target}}}")
            }
            (_, operands) => write!(out, "{{{name},{}}}", joined(operands, ",")),
        }
    }
}

impl Display for Operand {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) | Self::Heap { words: number, funs: 0 } => write!(out, "{number}"),
            Self::Register(Register::X(index)) => write!(out, "{{x,{index}}}"),
            Self::Register(Register::Y(index)) => write!(out, "{{y,{index}}}"),
            Self::Constant(term) => match **term {
                Term::Nil => out.write_str("nil"),
                Term::Atom(_) => write!(out, "{{atom,{term}}}"),
                Term::Integer(_) => write!(out, "{{integer,{term}}}"),
                _ => write!(out, "{{literal,{term}}}"),
            },
            Self::Label(label) | Self::Block(label) => write!(out, "{{f,{label}}}"),
            Self::List(items) => write!(out, "{{list,[{}]}}", joined(items, ",")),
            Self::Import(Import { module, function, arity }) => {
                write!(out, "{{extfunc,{},{},{arity}}}", atom(module), atom(function))
            }
            Self::Heap { words, funs } => {
                write!(out, "{{alloc,[{{words,{words}}},{{floats,0}},{{funs,{funs}}}]}}")
            }
            Self::Flags { signed, little } => {
                write!(
                    out,
                    "{{field_flags,[{}]}}",
                    Format::Integer { signed: *signed, little: *little }.specifiers().join(",")
                )
            }
            // `erlc` fills in the fun's index and checksum.
            Self::Fun(fun) => write!(out, "{{f,{}}},0,0", fun.entry.label),
            Self::Line(line) => {
                write!(out, "[{{location,{},{}}}]", string(&line.file), line.number)
            }
        }
    }
}
