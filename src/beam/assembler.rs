//! Encodes instructions, and puts them and their tables in the chunks of a `.beam` file.

use std::hash::Hash;
use std::rc::Rc;

use beam_file::chunk::{self, StandardChunk};
use beam_file::{StandardBeamFile, parts};
use rustc_hash::FxHashMap;

use super::code::instruction::{Entry, Fun, Import, Line, Opcode, Operand, Register};
use super::code::{self, Routine};
use super::term::Term;
use super::{bug, metadata};
use crate::base::diagnostic::Result;
use crate::ir::{Module, Name};

/// Not the highest opcode that the code uses: OTP 25 refuses more than 180, and 27 less than 169.
const OPCODE_MAX: u32 = 178;

pub fn assemble(module: &Module) -> Result<Vec<u8>> {
    let mut assembler = Assembler::default();
    assembler.atom(&module.name.as_str().into());
    let labels = code::generate(module, |routine| {
        assembler.routine(routine);
        Ok(())
    })?;
    assembler.code.push(Opcode::INT_CODE_END.1);
    let mut chunks = assembler.chunks(labels)?;
    chunks.extend(metadata::chunks(module)?);
    let mut bytes = Vec::new();
    StandardBeamFile { chunks }.to_writer(&mut bytes).map_err(bug)?;
    Ok(bytes)
}

/// The kinds of operand.
#[derive(Clone, Copy)]
enum Tag {
    Number = 0,
    Integer = 1,
    Atom = 2,
    X = 3,
    Y = 4,
    Label = 5,
    Extended = 7,
}

/// Writes a value in the VM's compact form.
fn compact(bytes: &mut Vec<u8>, tag: Tag, value: i64) {
    let tag = tag as u8;
    match value {
        0..16 => bytes.push((value as u8) << 4 | tag),
        16..2048 => bytes.extend([(value >> 3) as u8 & 0xE0 | 0x08 | tag, value as u8]),
        _ => {
            let fits = |length: &usize| matches!(value >> (8 * length - 1), 0 | -1);
            let length = (2..8).find(fits).unwrap_or(8);
            bytes.push((length as u8 - 2) << 5 | 0x18 | tag);
            bytes.extend(&value.to_be_bytes()[8 - length..]);
        }
    }
}

/// Distinct items, in the order in which they were first met.
struct Table<T> {
    items: Vec<T>,
    positions: FxHashMap<T, usize>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { items: Vec::new(), positions: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Table<T> {
    fn position(&mut self, item: &T) -> usize {
        *self.positions.entry(item.clone()).or_insert_with(|| {
            self.items.push(item.clone());
            self.items.len() - 1
        })
    }
}

#[derive(Default)]
struct Assembler {
    code: Vec<u8>,
    atoms: Table<Name>,
    imports: Table<Import>,
    literals: Table<Rc<Term>>,
    funs: Table<Fun>,
    lines: Table<Line>,
    line_instructions: usize,
    exports: Vec<Entry>,
    locals: Vec<Entry>,
}

impl Assembler {
    fn routine(&mut self, routine: Routine) {
        for instruction in &routine.code {
            crate::base::watch::checkpoint();
            self.code.push(instruction.opcode.1);
            for operand in &instruction.operands {
                match (instruction.opcode, operand) {
                    (Opcode::LABEL, Operand::Label(label)) => self.put(Tag::Number, *label),
                    _ => self.operand(operand),
                }
            }
        }
        let table = if routine.exported { &mut self.exports } else { &mut self.locals };
        table.push(routine.entry);
    }

    /// Atoms count from 1.
    fn atom(&mut self, name: &Name) -> u32 {
        self.atoms.position(name) as u32 + 1
    }

    fn put(&mut self, tag: Tag, value: usize) {
        compact(&mut self.code, tag, value as i64);
    }

    fn put_extended(&mut self, kind: usize, numbers: &[usize]) {
        self.put(Tag::Extended, kind);
        numbers.iter().for_each(|&number| self.put(Tag::Number, number));
    }

    fn operand(&mut self, operand: &Operand) {
        let (tag, value) = match operand {
            Operand::Number(number) | Operand::Heap { words: number, funs: 0 } => (Tag::Number, *number),
            Operand::Register(Register::X(index)) => (Tag::X, *index),
            Operand::Register(Register::Y(index)) => (Tag::Y, *index),
            Operand::Label(label) | Operand::Block(label) => (Tag::Label, *label),
            Operand::Flags { signed, little } => {
                (Tag::Number, usize::from(*signed) << 2 | usize::from(*little) << 1)
            }
            Operand::Import(import) => (Tag::Number, self.imports.position(import)),
            Operand::Fun(fun) => (Tag::Number, self.funs.position(fun)),
            Operand::Line(line) => {
                self.line_instructions += 1;
                (Tag::Number, self.lines.position(line) + 1)
            }
            Operand::Constant(term) => return self.constant(term),
            // Three pairs of a kind and an amount: words, floats and funs.
            Operand::Heap { words, funs } => {
                return self.put_extended(3, &[3, 0, *words, 1, 0, 2, *funs]);
            }
            Operand::List(items) => {
                self.put_extended(1, &[items.len()]);
                return items.iter().for_each(|item| self.operand(item));
            }
        };
        self.put(tag, value);
    }

    fn constant(&mut self, term: &Rc<Term>) {
        let (tag, value) = match &**term {
            Term::Nil => (Tag::Atom, Some(0)),
            Term::Atom(name) => (Tag::Atom, Some(self.atom(name).into())),
            Term::Integer(value) => (Tag::Integer, i64::try_from(value).ok()),
            _ => (Tag::Extended, None),
        };
        if let Some(value) = value {
            compact(&mut self.code, tag, value);
        } else {
            let position = self.literals.position(term);
            self.put_extended(4, &[position]);
        }
    }

    fn entry(&mut self, entry: &Entry) -> (u32, u32, u32) {
        (self.atom(&entry.name), entry.arity as u32, entry.label as u32)
    }

    fn chunks(mut self, labels: usize) -> Result<Vec<StandardChunk>> {
        let function_count = (self.exports.len() + self.locals.len()) as u32;
        let (mut imports, mut exports, mut locals) = (Vec::new(), Vec::new(), Vec::new());
        for Import { module, function, arity } in std::mem::take(&mut self.imports.items) {
            let (module, function) = (self.atom(&module), self.atom(&function));
            imports.push(parts::Import { module, function, arity: arity as u32 });
        }
        for entry in std::mem::take(&mut self.exports) {
            let (function, arity, label) = self.entry(&entry);
            exports.push(parts::Export { function, arity, label });
        }
        for entry in std::mem::take(&mut self.locals) {
            let (function, arity, label) = self.entry(&entry);
            locals.push(parts::Local { function, arity, label });
        }
        let literals = self.literals.items.iter().map(|term| term.encode());
        let literals = literals.collect::<Result<Vec<_>>>()?;
        let version = self.version(&imports, &literals);
        let mut functions = Vec::new();
        for (index, fun) in (0..).zip(std::mem::take(&mut self.funs.items)) {
            let (function, arity, label) = self.entry(&fun.entry);
            let (num_free, old_uniq) = (fun.captured as u32, (version >> 101) as u32);
            functions.push(parts::Function { function, arity, label, index, num_free, old_uniq });
        }
        let atoms = self.atoms.items.iter().map(|name| parts::Atom { name: name.to_string() });
        let attribute = Term::tuple([Term::atom("vsn"), Term::list([Term::integer(version)])]);
        let lines = self.line_table();
        let mut chunks = vec![
            StandardChunk::Atom(chunk::AtomChunk { is_unicode: true, atoms: atoms.collect() }),
            StandardChunk::Code(chunk::CodeChunk {
                info_size: 16,
                version: 0,
                opcode_max: OPCODE_MAX,
                label_count: labels as u32,
                function_count,
                bytecode: self.code,
            }),
            StandardChunk::StrT(chunk::StrTChunk { strings: Vec::new() }),
            StandardChunk::ImpT(chunk::ImpTChunk { imports }),
            StandardChunk::ExpT(chunk::ExpTChunk { exports }),
            StandardChunk::LocT(chunk::LocTChunk { locals }),
            StandardChunk::Attr(chunk::AttrChunk { term: Term::list([attribute]).encode()? }),
            StandardChunk::Unknown(chunk::RawChunk { id: *b"Line", data: lines }),
        ];
        if !functions.is_empty() {
            chunks.push(StandardChunk::FunT(chunk::FunTChunk { functions }));
        }
        if !literals.is_empty() {
            chunks.push(StandardChunk::LitT(chunk::LitTChunk { literals }));
        }
        Ok(chunks)
    }

    /// A digest of what the module does. When a module is loaded anew, the VM goes by it to keep
    /// the funs of the old code from running the new.
    fn version(&self, imports: &[parts::Import], literals: &[Vec<u8>]) -> u128 {
        let mut hasher = blake3::Hasher::new();
        let atoms = self.atoms.items.iter().map(|name| name.as_bytes());
        for part in atoms.chain(literals.iter().map(Vec::as_slice)).chain([&self.code[..]]) {
            hasher.update(&(part.len() as u64).to_be_bytes()).update(part);
        }
        for import in imports {
            hasher.update(&import.module.to_be_bytes()).update(&import.function.to_be_bytes());
        }
        let mut digest = [0; 16];
        hasher.finalize_xof().fill(&mut digest);
        u128::from_be_bytes(digest)
    }

    fn line_table(&self) -> Vec<u8> {
        let mut files = Table::default();
        let (mut items, mut current) = (Vec::new(), 0);
        for line in &self.lines.items {
            // File 0 is the module's own `.erl`, which does not exist.
            let file = files.position(&line.file) + 1;
            if std::mem::replace(&mut current, file) != file {
                compact(&mut items, Tag::Atom, file as i64);
            }
            compact(&mut items, Tag::Integer, line.number.min(i32::MAX as u32).into());
        }
        let header = [0, 0, self.line_instructions, self.lines.items.len(), files.items.len()];
        let mut bytes: Vec<u8> = header.iter().flat_map(|&count| (count as u32).to_be_bytes()).collect();
        bytes.extend(items);
        for file in &files.items {
            bytes.extend((file.len() as u16).to_be_bytes());
            bytes.extend(file.as_bytes());
        }
        bytes
    }
}
