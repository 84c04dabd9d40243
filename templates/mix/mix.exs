defmodule MyApp.MixProject do
  use Mix.Project

  @spec project() :: keyword()
  def project do
    [app: :my_app, version: "0.1.0", compilers: [:henk | Mix.compilers()], deps: deps()]
  end

  # To take it from henk's repository instead, remove vendor/henk and write
  # {:henk, git: url, ref: commit, subdir: "erlang-runtime/henk"}.
  @spec deps() :: [tuple()]
  defp deps, do: [{:henk, path: "vendor/henk", override: true}]
end
