// A parser of IPv4 headers (RFC 791). The types show that no field is read past the end of the packet.

default Order dec
$include <prelude.sail>

type address = bits(32)
type bytes = {'n. bits(8 * 'n)}

union packet = {
  // The time to live, the protocol, the source, the destination, the options and the payload.
  Packet : (range(0, 255), range(0, 255), address, address, bytes, bytes),
  Truncated : unit,
  BadVersion : range(0, 15),
  BadLength : unit,
  BadChecksum : unit,
}

// The ones' complement sum of a header's 16-bit words is all ones.
val is_intact : forall 'n 'words, 0 <= 16 * 'words <= 'n. (bits('n), int('words), nat) -> bool
function is_intact(header, words, sum) =
  if words == 0 then sum > 0 & sum % 65535 == 0
  else {
    let word : bits(16) @ rest = header;
    is_intact(rest, words - 1, sum + unsigned(word))
  }

val parse : forall 'size. bits(8 * 'size) -> packet
function parse(data) = {
  if length(data) < 8 * 20 then return Truncated();
  let version : bits(4) @ header_words : bits(4) @ _service : bits(8) @ total : bits(16) @ _fragment : bits(32)
    @ time_to_live : bits(8) @ protocol : bits(8) @ _checksum : bits(16)
    @ source : address @ destination : address @ rest = data;
  if version != 0x4 then return BadVersion(unsigned(version));

  let 'words = unsigned(header_words);
  let 'total_size = unsigned(total);
  if words < 5 | total_size < 4 * words then return BadLength();
  if 8 * total_size > length(data) then return Truncated();
  if not(is_intact(data, 2 * words, 0)) then return BadChecksum();

  let options : bits(32 * ('words - 5)) @ payload : bits(8 * ('total_size - 4 * 'words)) @ _padding = rest;
  Packet(unsigned(time_to_live), unsigned(protocol), source, destination, options, payload)
}

function main() -> packet =
  parse(0x4500_0018_0000_4000_4011_B8BC_C0A8_0001_C0A8_00C7_DEAD_BEEF)
