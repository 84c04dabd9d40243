//! The VM's instructions, with their operands in the order in which they are encoded.

use std::rc::Rc;

use crate::beam::term::Term;
use crate::ir::Name;

/// An instruction's name in listings, and its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opcode(pub &'static str, pub u8);

impl Opcode {
    pub const LABEL: Self = Self("label", 1);
    pub const FUNC_INFO: Self = Self("func_info", 2);
    pub const INT_CODE_END: Self = Self("int_code_end", 3);
    pub const CALL: Self = Self("call", 4);
    pub const CALL_LAST: Self = Self("call_last", 5);
    pub const CALL_ONLY: Self = Self("call_only", 6);
    pub const CALL_EXT: Self = Self("call_ext", 7);
    pub const CALL_EXT_LAST: Self = Self("call_ext_last", 8);
    pub const BIF1: Self = Self("bif", 10);
    pub const BIF2: Self = Self("bif", 11);
    pub const ALLOCATE: Self = Self("allocate", 12);
    pub const TEST_HEAP: Self = Self("test_heap", 16);
    pub const DEALLOCATE: Self = Self("deallocate", 18);
    pub const RETURN: Self = Self("return", 19);
    pub const IS_LT: Self = Self("is_lt", 39);
    pub const IS_GE: Self = Self("is_ge", 40);
    pub const IS_EQ_EXACT: Self = Self("is_eq_exact", 43);
    pub const IS_NE_EXACT: Self = Self("is_ne_exact", 44);
    pub const IS_INTEGER: Self = Self("is_integer", 45);
    pub const IS_ATOM: Self = Self("is_atom", 48);
    pub const IS_NIL: Self = Self("is_nil", 52);
    pub const IS_BINARY: Self = Self("is_binary", 53);
    pub const IS_LIST: Self = Self("is_list", 55);
    pub const IS_NONEMPTY_LIST: Self = Self("is_nonempty_list", 56);
    pub const IS_TUPLE: Self = Self("is_tuple", 57);
    pub const TEST_ARITY: Self = Self("test_arity", 58);
    pub const SELECT_VAL: Self = Self("select_val", 59);
    pub const SELECT_TUPLE_ARITY: Self = Self("select_tuple_arity", 60);
    pub const JUMP: Self = Self("jump", 61);
    pub const MOVE: Self = Self("move", 64);
    pub const GET_TUPLE_ELEMENT: Self = Self("get_tuple_element", 66);
    pub const PUT_LIST: Self = Self("put_list", 69);
    pub const CASE_END: Self = Self("case_end", 74);
    pub const CALL_FUN: Self = Self("call_fun", 75);
    pub const IS_FUNCTION: Self = Self("is_function", 77);
    pub const CALL_EXT_ONLY: Self = Self("call_ext_only", 78);
    pub const IS_BOOLEAN: Self = Self("is_boolean", 114);
    pub const IS_FUNCTION2: Self = Self("is_function2", 115);
    pub const BS_GET_INTEGER2: Self = Self("bs_get_integer2", 117);
    pub const BS_GET_BINARY2: Self = Self("bs_get_binary2", 119);
    pub const BS_SKIP_BITS2: Self = Self("bs_skip_bits2", 120);
    pub const BS_TEST_TAIL2: Self = Self("bs_test_tail2", 121);
    pub const GC_BIF1: Self = Self("gc_bif", 124);
    pub const GC_BIF2: Self = Self("gc_bif", 125);
    pub const IS_BITSTR: Self = Self("is_bitstr", 129);
    pub const BS_INIT_WRITABLE: Self = Self("bs_init_writable", 133);
    pub const BS_GET_UTF8: Self = Self("bs_get_utf8", 138);
    pub const LINE: Self = Self("line", 153);
    pub const IS_TAGGED_TUPLE: Self = Self("is_tagged_tuple", 159);
    pub const GET_HD: Self = Self("get_hd", 162);
    pub const GET_TL: Self = Self("get_tl", 163);
    pub const PUT_TUPLE2: Self = Self("put_tuple2", 164);
    pub const BS_GET_TAIL: Self = Self("bs_get_tail", 165);
    pub const BS_START_MATCH3: Self = Self("bs_start_match3", 166);
    pub const BS_GET_POSITION: Self = Self("bs_get_position", 167);
    pub const BS_SET_POSITION: Self = Self("bs_set_position", 168);
    pub const SWAP: Self = Self("swap", 169);
    pub const MAKE_FUN3: Self = Self("make_fun3", 171);
    pub const INIT_YREGS: Self = Self("init_yregs", 172);
    pub const BS_CREATE_BIN: Self = Self("bs_create_bin", 177);

    /// A test goes on if it holds, and otherwise jumps to its first operand.
    pub fn is_test(self) -> bool {
        self.0.starts_with("is_")
            || matches!(self, Self::TEST_ARITY | Self::BS_SKIP_BITS2 | Self::BS_TEST_TAIL2)
    }

    /// A test of a bitstring that gives a value if it holds.
    pub fn is_read(self) -> bool {
        matches!(
            self,
            Self::BS_START_MATCH3 | Self::BS_GET_INTEGER2 | Self::BS_GET_BINARY2 | Self::BS_GET_UTF8
        )
    }

    /// Whether control never goes on to the next instruction.
    pub fn is_final(self) -> bool {
        matches!(
            self,
            Self::CALL_LAST
                | Self::CALL_ONLY
                | Self::CALL_EXT_LAST
                | Self::CALL_EXT_ONLY
                | Self::RETURN
                | Self::SELECT_VAL
                | Self::SELECT_TUPLE_ARITY
                | Self::JUMP
                | Self::CASE_END
        )
    }

    /// The test that holds exactly when this one does not.
    pub fn opposite(self) -> Option<Self> {
        match self {
            Self::IS_LT => Some(Self::IS_GE),
            Self::IS_GE => Some(Self::IS_LT),
            Self::IS_EQ_EXACT => Some(Self::IS_NE_EXACT),
            _ => None,
        }
    }

    pub fn with(self, operands: impl Into<Vec<Operand>>) -> Instruction {
        Instruction { opcode: self, operands: operands.into() }
    }
}

#[derive(Clone, Debug)]
pub struct Instruction {
    pub opcode: Opcode,
    pub operands: Vec<Operand>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Register {
    /// Lost in a call.
    X(usize),
    /// A slot of the stack frame.
    Y(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Operand {
    Number(usize),
    Register(Register),
    Constant(Rc<Term>),
    /// A label of the module. With 0, failure raises an exception.
    Label(usize),
    /// The start of a block of this function, until `peephole` gives it a label.
    Block(usize),
    List(Vec<Operand>),
    Import(Import),
    /// Room on the heap. A fun's size depends on the release, so funs are counted apart.
    Heap {
        words: usize,
        funs: usize,
    },
    /// How a segment is read.
    Flags {
        signed: bool,
        little: bool,
    },
    Fun(Fun),
    Line(Line),
}

impl From<Register> for Operand {
    fn from(register: Register) -> Self {
        Self::Register(register)
    }
}

impl From<Term> for Operand {
    fn from(term: Term) -> Self {
        Self::Constant(Rc::new(term))
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Import {
    pub module: Name,
    pub function: Name,
    pub arity: usize,
}

impl Import {
    pub fn erlang(function: &str, arity: usize) -> Self {
        Self { module: "erlang".into(), function: function.into(), arity }
    }
}

/// A function of the module.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Entry {
    pub name: Name,
    pub arity: usize,
    pub label: usize,
}

/// A function whose last parameters are the values that a fun has captured.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fun {
    pub entry: Entry,
    pub captured: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Line {
    pub file: Name,
    pub number: u32,
}

impl From<&crate::ir::Origin> for Line {
    fn from(origin: &crate::ir::Origin) -> Self {
        // The loader keeps a file's name as an atom. The end of a long path says the most.
        let file = match origin.file.char_indices().nth_back(254) {
            Some((start, _)) => origin.file[start..].into(),
            None => origin.file.clone(),
        };
        Self { file, number: origin.line }
    }
}
