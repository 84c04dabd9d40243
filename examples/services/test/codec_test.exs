# The codec of ../../Proved/Codec.hk, called from Elixir, whose strings are binaries.
defmodule CodecTest do
  use ExUnit.Case

  test "a frame gives back its body and the rest" do
    assert :proved_codec_api.decode(:proved_codec_api.encode("größe") <> "rest") == {:Done, "größe", "rest"}
  end

  test "a stream may be cut at any byte" do
    bodies = ["one", "", String.duplicate("é", 100)]
    stream = :proved_codec_api.encodeAll(bodies)

    for size <- 0..byte_size(stream) do
      {first, second} = :erlang.split_binary(stream, size)
      {early, left} = :proved_codec_api.decodeAll(first)
      assert {late, ""} = :proved_codec_api.decodeAll(left <> second)
      assert early ++ late == bodies
    end
  end

  test "a charlist is refused" do
    assert_raise ArgumentError, ~r/1st argument: not a binary/, fn -> :proved_codec_api.encode(~c"one") end
  end
end
