defmodule MyAppTest do
  use ExUnit.Case

  test "a basket is totalled" do
    assert MyApp.total(%{tea: 250, cake: 600}) == 850
  end

  test "a negative price is refused" do
    assert_raise ArgumentError, fn -> MyApp.total(%{tea: -1}) end
  end
end
