defmodule LimiterTest do
  use ExUnit.Case
  require Record

  Record.defrecordp(:limit, Record.extract(:limit, from: "ebin/limiter_api.hrl"))

  test "a bucket runs on the monotonic clock" do
    limit = limit(rate: 5, period: 1000, burst: 2)
    now = System.monotonic_time(:millisecond)
    assert {:ok, empty} = :limiter_api.take(limit, now, 2, :limiter_api.full(limit, now))
    assert :limiter_api.take(limit, now + 199, 1, empty) == {:error, :exhausted}
    assert {:ok, _} = :limiter_api.take(limit, now + 200, 1, empty)
  end

  test "the server gives its burst and then refuses" do
    {:ok, server} = :limiter_server.start_link(1, :timer.hours(24), 2)
    assert Enum.map(1..3, fn _ -> :limiter_server.take(server, 1) end) == [:ok, :ok, {:error, :exhausted}]
  end
end
