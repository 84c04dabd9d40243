// The built-in library. A `val` with a string is a primitive, and its type is trusted.

type bits('n : Int) = bitvector('n)

union option('a : Type) = { Some : 'a, None : unit }
union result('a : Type, 'b : Type) = { Ok : 'a, Err : 'b }

// Truth values and comparison. `&` and `|` on them belong to the language.

val not_bool = "Not" : forall ('p : Bool). bool('p) -> bool(not('p))
val eq_bool = "Equal" : forall ('p : Bool) ('q : Bool). (bool('p), bool('q)) -> bool('p == 'q)
val neq_bool = "Unequal" : forall ('p : Bool) ('q : Bool). (bool('p), bool('q)) -> bool('p != 'q)
val eq_int = "Equal" : forall 'n 'm. (int('n), int('m)) -> bool('n == 'm)
val neq_int = "Unequal" : forall 'n 'm. (int('n), int('m)) -> bool('n != 'm)
val lt_int = "Less" : forall 'n 'm. (int('n), int('m)) -> bool('n < 'm)
val lteq_int = "AtMost" : forall 'n 'm. (int('n), int('m)) -> bool('n <= 'm)
val gt_int = "Greater" : forall 'n 'm. (int('n), int('m)) -> bool('n > 'm)
val gteq_int = "AtLeast" : forall 'n 'm. (int('n), int('m)) -> bool('n >= 'm)
val eq_bits = "Equal" : forall 'n. (bits('n), bits('n)) -> bool
val neq_bits = "Unequal" : forall 'n. (bits('n), bits('n)) -> bool
val eq_anything = "Equal" : forall ('a : Type). ('a, 'a) -> bool
val neq_anything = "Unequal" : forall ('a : Type). ('a, 'a) -> bool

overload operator == = {eq_int, eq_bool, eq_bits, eq_anything}
overload operator != = {neq_int, neq_bool, neq_bits, neq_anything}
overload operator < = {lt_int}
overload operator <= = {lteq_int}
overload operator > = {gt_int}
overload operator >= = {gteq_int}

// Integers. A division by zero fails at run time, so after one the divisor is known not to be zero.

val add_atom = "Add" : forall 'n 'm. (int('n), int('m)) -> int('n + 'm)
val sub_atom = "Subtract" : forall 'n 'm. (int('n), int('m)) -> int('n - 'm)
val mult_atom = "Multiply" : forall 'n 'm. (int('n), int('m)) -> int('n * 'm)
val negate_atom = "Negate" : forall 'n. int('n) -> int(- 'n)
val ediv_int = "Quotient" : forall 'n 'm. (int('n), int('m)) -> {'z, 'm != 0. int(div('n, 'm))}
val emod_int = "Remainder" : forall 'n 'm. (int('n), int('m)) -> {'z, 'm != 0. int(mod('n, 'm))}
val tdiv_int = "TruncatedQuotient" : forall 'n 'm. (int('n), int('m)) -> {'q, 'n < 0 | 'q == div('n, 'm). int('q)}
val tmod_int = "TruncatedRemainder" : forall 'n 'm. (int('n), int('m)) -> {'r, 'n < 0 | 'r == mod('n, 'm). int('r)}
val pow2 = "PowerOfTwo" : forall 'n. int('n) -> int(2 ^ 'n)
val shl_int = "Double" : forall 'n 'm, 0 <= 'm. (int('n), int('m)) -> int('n * 2 ^ 'm)
val shr_int = "Halve" : forall 'n 'm, 0 <= 'm. (int('n), int('m)) -> int(div('n, 2 ^ 'm))

val power_of_two : forall 'n. (int(2), int('n)) -> int(2 ^ 'n)
function power_of_two(_, n) = pow2(n)

val int_power : (int, nat) -> int
function int_power(base, exponent) =
  if exponent == 0 then 1
  else {
    let half = int_power(mult_atom(base, base), ediv_int(exponent, 2));
    if emod_int(exponent, 2) == 0 then half else mult_atom(half, base)
  }

val abs_int : forall 'n. int('n) -> int(abs('n))
function abs_int(n) = if n < 0 then negate_atom(n) else n

val min_int : forall 'n 'm. (int('n), int('m)) -> int(if 'n <= 'm then 'n else 'm)
function min_int(n, m) = if n <= m then n else m

val max_int : forall 'n 'm. (int('n), int('m)) -> int(if 'n <= 'm then 'm else 'n)
function max_int(n, m) = if n <= m then m else n

function fdiv_int(n : int, m : int) -> int = if m < 0 then ediv_int(negate_atom(n), negate_atom(m)) else ediv_int(n, m)
function fmod_int(n : int, m : int) -> int = sub_atom(n, mult_atom(m, fdiv_int(n, m)))
function sub_nat(n : nat, m : nat) -> nat = max_int(sub_atom(n, m), 0)
function __id forall 'n. (n : int('n)) -> int('n) = n

// Bit vectors. Bit 0 is the least significant.

val bitvector_length = "Length" : forall 'n. bits('n) -> int('n)
val unsigned = "Unsigned" : forall 'n. bits('n) -> range(0, 2 ^ 'n - 1)
val signed = "Signed" : forall 'n, 'n > 0. bits('n) -> range(- (2 ^ ('n - 1)), 2 ^ ('n - 1) - 1)
val sail_zeros = "Zeros" : forall 'n, 'n >= 0. int('n) -> bits('n)
val sail_ones = "Ones" : forall 'n, 'n >= 0. int('n) -> bits('n)
val zeros = "Zeros" : forall 'n, 'n >= 0. implicit('n) -> bits('n)
val ones = "Ones" : forall 'n, 'n >= 0. implicit('n) -> bits('n)
val to_bits = "ToBits" : forall 'n, 'n >= 0. (implicit('n), int) -> bits('n)
val get_slice_int = "IntegerSlice" : forall 'n 'i, 'n >= 0 & 'i >= 0. (int('n), int, int('i)) -> bits('n)
val bitvector_concat = "Append" : forall 'n 'm. (bits('n), bits('m)) -> bits('n + 'm)
val bitvector_access = "Access" : forall 'n 'i, 0 <= 'i < 'n. (bits('n), int('i)) -> bit
val bitvector_update = "Update" : forall 'n 'i, 0 <= 'i < 'n. (bits('n), int('i), bit) -> bits('n)
val slice = "Slice" : forall 'n 'i 'w, 0 <= 'i & 0 <= 'w & 'i + 'w <= 'n. (bits('n), int('i), int('w)) -> bits('w)
val subrange_bits = "Subrange" : forall 'n 'high 'low, 0 <= 'low <= 'high < 'n.
  (bits('n), int('high), int('low)) -> bits('high - 'low + 1)
val update_subrange_bits = "UpdateSubrange" : forall 'n 'high 'low, 0 <= 'low <= 'high < 'n.
  (bits('n), int('high), int('low), bits('high - 'low + 1)) -> bits('n)
val sail_zero_extend = "ZeroExtend" : forall 'n 'm, 'm >= 'n. (bits('n), int('m)) -> bits('m)
val sail_sign_extend = "SignExtend" : forall 'n 'm, 'm >= 'n. (bits('n), int('m)) -> bits('m)
val truncate = "Truncate" : forall 'n 'm, 0 <= 'm <= 'n. (bits('n), int('m)) -> bits('m)
val and_vec = "And" : forall 'n. (bits('n), bits('n)) -> bits('n)
val or_vec = "Or" : forall 'n. (bits('n), bits('n)) -> bits('n)
val xor_vec = "Xor" : forall 'n. (bits('n), bits('n)) -> bits('n)
val not_vec = "Complement" : forall 'n. bits('n) -> bits('n)
val add_bits = "AddBits" : forall 'n. (bits('n), bits('n)) -> bits('n)
val sub_bits = "SubtractBits" : forall 'n. (bits('n), bits('n)) -> bits('n)
val add_bits_int = "AddBitsInteger" : forall 'n. (bits('n), int) -> bits('n)
val sub_bits_int = "SubtractBitsInteger" : forall 'n. (bits('n), int) -> bits('n)
val sail_shiftleft = "ShiftLeft" : forall 'n 'by, 'by >= 0. (bits('n), int('by)) -> bits('n)
val sail_shiftright = "ShiftRight" : forall 'n 'by, 'by >= 0. (bits('n), int('by)) -> bits('n)
val sail_arith_shiftright = "ShiftRightSigned" : forall 'n 'by, 'by >= 0. (bits('n), int('by)) -> bits('n)
val zero_extend_to = "ZeroExtendTo" : forall 'n 'm, 'm >= 'n. (implicit('m), bits('n)) -> bits('m)
val sign_extend_to = "SignExtendTo" : forall 'n 'm, 'm >= 'n. (implicit('m), bits('n)) -> bits('m)

overload operator + = {add_atom, add_bits, add_bits_int}
overload operator - = {sub_atom, sub_bits, sub_bits_int}
overload operator * = {mult_atom}
overload operator / = {ediv_int}
overload operator % = {emod_int}
overload operator ^ = {power_of_two, int_power, xor_vec}
overload operator & = {and_vec}
overload operator | = {or_vec}
overload operator @ = {bitvector_concat}
overload operator << = {sail_shiftleft, shl_int}
overload operator >> = {sail_shiftright, shr_int}
overload ~ = {not_bool, not_vec}
overload not = {not_bool}
overload negate = {negate_atom}
overload abs = {abs_int}
overload min = {min_int}
overload max = {max_int}
overload div = {ediv_int}
overload mod = {emod_int}
overload length = {bitvector_length}
overload append = {bitvector_concat}
overload zero_extend = {sail_zero_extend, zero_extend_to}
overload sign_extend = {sail_sign_extend, sign_extend_to}
overload vector_access = {bitvector_access}
overload vector_update = {bitvector_update}
overload vector_subrange = {subrange_bits}
overload vector_update_subrange = {update_subrange_bits}

// The first so many bits, and the rest.
val split : forall 'n 'm, 0 <= 'm <= 'n. (bits('n), int('m)) -> (bits('m), bits('n - 'm))
function split(first : bits('m) @ rest, _) = (first, rest)

val truncateLSB : forall 'n 'm, 0 <= 'm <= 'n. (bits('n), int('m)) -> bits('m)
function truncateLSB(v, m) = slice(v, length(v) - m, m)

val sail_mask : forall 'n 'm, 'm >= 0. (int('m), bits('n)) -> bits('m)
function sail_mask(m, v) = to_bits(m, unsigned(v))

val slice_mask : forall 'n, 'n >= 0. (implicit('n), nat, nat) -> bits('n)
function slice_mask(n, low, count) = sail_mask(n, sail_ones(min(count, n))) << low

val replicate_bits : forall 'n 'm, 'm >= 0. (bits('n), int('m)) -> bits('n * 'm)
function replicate_bits(v, m) = if m == 0 then zeros(0) else replicate_bits(v, m - 1) @ v

val count_leading_zeros : forall 'n. bits('n) -> range(0, 'n)
function count_leading_zeros(v) = {
  foreach (i from 0 to 'n - 1) if v['n - 1 - i] == bitone then return i;
  'n
}

val count_trailing_zeros : forall 'n. bits('n) -> range(0, 'n)
function count_trailing_zeros(v) = {
  foreach (i from 0 to 'n - 1) if v[i] == bitone then return i;
  'n
}

val is_some : forall ('a : Type). option('a) -> bool
function is_some(o) = match o { Some(_) => true, None() => false }

val is_none : forall ('a : Type). option('a) -> bool
function is_none(o) = not(is_some(o))

val is_ok : forall ('a : Type) ('b : Type). result('a, 'b) -> bool
function is_ok(r) = match r { Ok(_) => true, Err(_) => false }

val is_err : forall ('a : Type) ('b : Type). result('a, 'b) -> bool
function is_err(r) = not(is_ok(r))

// Strings and printing.

val concat_str = "Concatenate" : (string, string) -> string
val dec_str = "Decimal" : int -> string
val print = "Print" : string -> unit

function hex_digit(digit : int) -> string =
  match digit { 10 => "A", 11 => "B", 12 => "C", 13 => "D", 14 => "E", 15 => "F", _ => dec_str(digit) }

// In hexadecimal if the width is a multiple of four, and otherwise in binary.
val bits_str : forall 'n. bits('n) -> string
function bits_str(v) = {
  let is_hex = 'n % 4 == 0;
  var text : string = if is_hex then "0x" else "0b";
  if is_hex then foreach (i from 'n - 4 downto 0 by 4) text = concat_str(text, hex_digit(unsigned(slice(v, i, 4))))
  else foreach (i from 'n - 1 downto 0) text = concat_str(text, dec_str(unsigned(v[i])));
  text
}

function hex_str(n : int) -> string =
  if n < 0 then concat_str("-", hex_str(negate(n)))
  else {
    let digit : string = match n % 16 { 10 => "a", 11 => "b", 12 => "c", 13 => "d", 14 => "e", 15 => "f", d => dec_str(d) };
    concat_str(if n < 16 then "0x" else hex_str(n / 16), digit)
  }

function print_endline(text : string) -> unit = print(concat_str(text, "\n"))
function print_string(text : string, rest : string) -> unit = print_endline(concat_str(text, rest))
function print_int(text : string, n : int) -> unit = print_endline(concat_str(text, dec_str(n)))

val print_bits : forall 'n. (string, bits('n)) -> unit
function print_bits(text, v) = print_endline(concat_str(text, bits_str(v)))

// Other names that Sail's library and its back ends have for the same functions.

overload add_int = {add_atom}
overload sub_int = {sub_atom}
overload mult_int = {mult_atom}
overload mult = {mult_atom}
overload negate_int = {negate_atom}
overload neg_int = {negate_atom}
overload abs_int_atom = {abs_int}
overload abs_int_plain = {abs_int}
overload neq_vec = {neq_bits}
overload lt = {lt_int}
overload lteq = {lteq_int}
overload gt = {gt_int}
overload gteq = {gteq_int}
overload eq_bit = {eq_bits}
overload eq_list = {eq_bits}
overload eq_string = {eq_anything}
overload eq_unit = {eq_anything}
overload and_bits = {and_vec}
overload or_bits = {or_vec}
overload xor_bits = {xor_vec}
overload not_bits = {not_vec}
overload add_vec = {add_bits}
overload sub_vec = {sub_bits}
overload uint = {unsigned}
overload sint = {signed}
overload sail_unsigned = {unsigned}
overload sail_signed = {signed}
overload shiftl = {sail_shiftleft}
overload shiftr = {sail_shiftright}
overload string_of_int = {dec_str}
overload string_of_bits = {bits_str}
