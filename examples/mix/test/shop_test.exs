defmodule ShopTest do
  use ExUnit.Case

  test "a basket is totalled" do
    assert Shop.total(%{tea: {3, 250}, cake: {1, 600}}) == 1350
  end

  test "a supervised program answers lines" do
    machine = start_supervised!(Shop.tickets(self()))
    :henk_process.send(machine, "next")
    assert_receive {:henk, ^machine, {:line, "1"}}, 10_000
  end
end
