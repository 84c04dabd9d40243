//! Names for functions and types that nobody outside the module calls by name.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::Name;

/// Leaves room in an atom for a number, and for the decoration of a fun's name.
const STEM_BYTES: usize = 160;

/// The functions that Erlang imports unasked, or treats as its own, in some release from 25 on.
const BUILT_IN: &str = "abs alias apply atom_to_binary atom_to_list binary_part binary_to_atom \
    binary_to_existing_atom binary_to_float binary_to_integer binary_to_list binary_to_term \
    bit_size bitstring_to_list byte_size ceil check_old_code check_process_code date \
    delete_module demonitor disconnect_node element erase error exit float float_to_binary \
    float_to_list floor garbage_collect get get_keys group_leader halt hd integer_to_binary \
    integer_to_list iolist_size iolist_to_binary is_alive is_atom is_binary is_bitstring \
    is_boolean is_float is_function is_integer is_list is_map is_map_key is_number is_pid is_port \
    is_process_alive is_record is_reference is_tuple length link list_to_atom list_to_binary \
    list_to_bitstring list_to_existing_atom list_to_float list_to_integer list_to_pid \
    list_to_port list_to_ref list_to_tuple load_module make_ref map_get map_size max min \
    module_loaded monitor monitor_node node nodes now open_port pid_to_list port_close \
    port_command port_connect port_control port_to_list pre_loaded process_flag process_info \
    processes purge_module put ref_to_list register registered round self setelement size spawn \
    spawn_link spawn_monitor spawn_opt spawn_request spawn_request_abandon split_binary \
    statistics term_to_binary term_to_iovec throw time tl trunc tuple_size tuple_to_list unalias \
    unlink unregister whereis";

pub fn is_built_in(name: &str) -> bool {
    static NAMES: std::sync::LazyLock<FxHashSet<&str>> =
        std::sync::LazyLock::new(|| BUILT_IN.split(' ').collect());
    NAMES.contains(name)
}

/// As much of `name` as a generated name may hold.
pub fn stem(name: &str) -> &str {
    let fits = |&end: &usize| name.is_char_boundary(end);
    &name[..(0..=STEM_BYTES.min(name.len())).rfind(fits).unwrap_or(0)]
}

/// The names in use, each with its arity.
#[derive(Default)]
pub struct Names {
    taken: FxHashSet<(Name, usize)>,
    /// The last number put after each stem, so that the search for a free one never starts over.
    numbers: FxHashMap<Name, usize>,
}

impl Names {
    /// Takes exactly this name, or says that it is taken.
    pub fn claim(&mut self, name: &Name, arity: usize) -> bool {
        self.taken.insert((name.clone(), arity))
    }

    /// Takes the hint if it is free and not `is_reserved`, and otherwise the hint with a number.
    pub fn near(&mut self, hint: &str, arity: usize, is_reserved: fn(&str) -> bool) -> Name {
        let stem = Name::from(stem(hint).replace(super::spelling::is_unreadable, "_"));
        if !is_reserved(&stem) && self.claim(&stem, arity) {
            return stem;
        }
        self.numbered(&stem, arity, |number| format!("{stem}_{}", number + 1))
    }

    /// Takes a name for a fun in `function`, in the form that stack traces know.
    pub fn fun(&mut self, function: &str, function_arity: usize, arity: usize) -> Name {
        let stem = Name::from(format!("-{}/{function_arity}-fun-", stem(function)));
        self.numbered(&stem, arity, |number| format!("{stem}{number}-"))
    }

    fn numbered(&mut self, stem: &Name, arity: usize, spell: impl Fn(usize) -> String) -> Name {
        loop {
            let number = self.numbers.entry(stem.clone()).or_default();
            let name = Name::from(spell(*number));
            *number += 1;
            if self.claim(&name, arity) {
                return name;
            }
        }
    }
}
