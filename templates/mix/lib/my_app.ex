defmodule MyApp do
  @moduledoc "Ordinary Elixir around terms/Basket.hk."

  @spec total(%{optional(term()) => non_neg_integer()}) :: non_neg_integer()
  def total(basket), do: basket |> Map.values() |> :my_app_basket_api.total()
end
