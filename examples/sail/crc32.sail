// CRC-32 as in zlib and Ethernet, a bit at a time. It agrees with erlang:crc32/1.

default Order dec
$include <prelude.sail>

let polynomial = 0xEDB88320

function add_byte(crc : bits(32), byte : bits(8)) -> bits(32) = {
  var sum = crc ^ zero_extend(byte);
  foreach (_bit from 1 to 8)
    sum = if sum[0] == bitone then (sum >> 1) ^ polynomial else sum >> 1;
  sum
}

// Any whole number of bytes. The first byte is the most significant.
val crc32 : forall 'bytes. bits(8 * 'bytes) -> bits(32)
function crc32(data) = {
  var crc : bits(32) = ones();
  foreach (i from 'bytes - 1 downto 0)
    crc = add_byte(crc, data[8 * i + 7 .. 8 * i]);
  ~(crc)
}

function main() -> unit =
  print_bits("the CRC-32 of 123456789 is ", crc32(0x313233343536373839))
