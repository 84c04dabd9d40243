// An emulator of a machine with four 16-bit registers, whose instructions are 16 bits wide.

default Order dec
$include <prelude.sail>

type word = bits(16)
type index = bits(2)
type registers = (word, word, word, word)

union instruction = {
  Halt : unit,
  Load : (index, bits(8)),
  Add : (index, index),
  Subtract : (index, index),
  Xor : (index, index),
  ShiftLeft : (index, bits(4)),
  // Unless the register is zero, it jumps by this many instructions.
  Branch : (index, bits(8)),
  Illegal : unit,
}

union ending = { Halted : registers, Faulted : int, OutOfFuel : unit }

function decode(code : word) -> instruction =
  match code {
    0x0 @ _ => Halt(),
    0x1 @ target : index @ _ : index @ value : bits(8) => Load(target, value),
    0x2 @ target : index @ source : index @ _ => Add(target, source),
    0x3 @ target : index @ source : index @ _ => Subtract(target, source),
    0x4 @ target : index @ source : index @ _ => Xor(target, source),
    0x5 @ target : index @ _ @ amount : bits(4) => ShiftLeft(target, amount),
    0x6 @ source : index @ _ : index @ offset : bits(8) => Branch(source, offset),
    _ => Illegal(),
  }

function get((a, b, c, d) : registers, i : index) -> word =
  match i { 0b00 => a, 0b01 => b, 0b10 => c, _ => d }

function set((a, b, c, d) : registers, i : index, value : word) -> registers =
  match i { 0b00 => (value, b, c, d), 0b01 => (a, value, c, d), 0b10 => (a, b, value, d), _ => (a, b, c, value) }

// The first instruction is the most significant.
val run : forall 'count. (bits(16 * 'count), nat) -> ending
function run(program, fuel) = {
  let count = 'count;
  var state : registers = (zeros(), zeros(), zeros(), zeros());
  var counter : int = 0;
  foreach (_step from 1 to fuel) {
    let here = counter;
    if here < 0 | here >= count then return Faulted(here);
    counter = here + 1;
    match decode(slice(program, 16 * (count - 1 - here), 16)) {
      Halt() => return Halted(state),
      Load(target, value) => state = set(state, target, zero_extend(value)),
      Add(target, source) => state = set(state, target, get(state, target) + get(state, source)),
      Subtract(target, source) => state = set(state, target, get(state, target) - get(state, source)),
      Xor(target, source) => state = set(state, target, get(state, target) ^ get(state, source)),
      ShiftLeft(target, amount) => state = set(state, target, get(state, target) << unsigned(amount)),
      Branch(source, offset) => if get(state, source) != zeros() then counter = here + signed(offset),
      Illegal() => return Faulted(here),
    }
  };
  OutOfFuel()
}

// Adds up the numbers from 1 to 100 in the first register.
function main() -> ending = run(0x1464_1801_2100_3600_64FE_0000, 1000)
