defmodule AccountsTest do
  use ExUnit.Case
  require Record

  Record.defrecordp(:payment, Record.extract(:payment, from: "ebin/accounts_api.hrl"))

  test "transfers chain in a with, and stop at a refusal" do
    ledger = %{1 => 100, 2 => 5} |> Map.to_list() |> :accounts_api.open()

    outcome =
      with {:ok, ledger} <- :accounts_api.transfer(1, 2, 30, ledger),
           do: :accounts_api.transfer(2, 1, 40, ledger)

    assert outcome == {:error, {:short_by, 5}}
    assert_raise ArgumentError, ~r/3rd argument/, fn -> :accounts_api.transfer(1, 2, 0.5, ledger) end
  end

  test "payments keep the total" do
    ledger = :accounts_api.open(for account <- 1..3, do: {account, 10})
    payments = [payment(payer: 1, payee: 2, amount: 10), payment(payer: 1, payee: 3, amount: 1)]
    settled = :accounts_api.settle(payments, ledger)
    assert Map.new(:accounts_api.balances(settled)) == %{1 => 0, 2 => 20, 3 => 10}
    assert :accounts_api.total(settled) == 30
  end
end
