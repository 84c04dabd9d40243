defmodule Shop do
  @moduledoc "Ordinary Elixir around the terms of the rebar3 example."

  def total(basket), do: basket |> Map.values() |> :till_api.total()

  def tickets(owner), do: {:henk_process, %{program: {:till_api, :tickets, []}, owner: owner}}
end
