defmodule Henk.MixProject do
  use Mix.Project

  {:ok, [{:application, :henk, keys}]} = :file.consult(Path.join(__DIR__, "src/henk.app.src"))
  @keys keys

  @spec project() :: keyword()
  def project do
    [
      app: :henk,
      version: to_string(@keys[:vsn]),
      description: to_string(@keys[:description]),
      elixir: "~> 1.14"
    ]
  end

  @spec application() :: keyword()
  def application, do: Keyword.take(@keys, [:mod, :registered, :env])
end
