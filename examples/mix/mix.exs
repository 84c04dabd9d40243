defmodule Mix.Tasks.Compile.Henk do
  @moduledoc "Checks the terms and puts their modules, with the runtime, beside the application's own."
  use Mix.Task.Compiler

  def run(_arguments) do
    arguments = ["extract", "--store", "../rebar3/terms", "--runtime", "-o", Mix.Project.compile_path()]

    case System.cmd("henk", arguments) do
      {_, 0} -> {:ok, []}
      _ -> {:error, []}
    end
  end
end

defmodule Shop.MixProject do
  use Mix.Project

  def project, do: [app: :shop, version: "0.1.0", compilers: [:henk | Mix.compilers()]]
end
