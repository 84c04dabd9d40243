defmodule Mix.Tasks.Compile.Henk do
  @shortdoc "Checks henk terms and extracts their modules"
  @moduledoc """
  Checks the project's terms and extracts their modules beside the application's own.

      compilers: [:henk | Mix.compilers()],
      henk: [stores: ["terms"], targets: [], flags: [], executable: "henk"]

  The options are shown with their defaults.
  """
  use Mix.Task.Compiler

  @recursive true
  @defaults [stores: ["terms"], targets: [], flags: [], executable: "henk"]
  @record ".henk-extracted"

  @impl true
  @spec run([String.t()]) :: {:ok | :noop | :error, []}
  def run(switches) do
    options = options()
    {before, old_headers} = {recorded(), headers()}
    remove_unless_made_with(options)
    denies = for "--warnings-as-errors" <- switches, do: "--deny-warnings"
    forces = for "--force" <- switches, do: "--no-cache"

    if extract(options, Enum.uniq(options[:flags] ++ denies ++ forces)) do
      remove_headers(old_headers -- headers())
      Enum.each(headers(), &copy_header/1)
      refuse_clashes()
      copy_sources()
      unload(before -- recorded())
      {if(recorded() == before, do: :noop, else: :ok), []}
    else
      {:error, []}
    end
  end

  @impl true
  @spec manifests() :: [Path.t()]
  def manifests, do: [Path.join(Mix.Project.manifest_path(), "compile.henk")]

  # The resource file goes too, since it lists the modules, and Mix takes a dependency that has one for built.
  @impl true
  @spec clean() :: :ok
  def clean do
    modules = for module <- extracted() ++ runtime(), do: module <> ".beam"
    others = [@record, "henk.app", "#{Mix.Project.config()[:app]}.app"]
    remove_headers(headers())
    Enum.each(modules ++ headers() ++ others, &File.rm(in_ebin(&1)))
  end

  @spec options() :: keyword()
  defp options do
    case Keyword.validate(Mix.Project.config()[:henk] || [], @defaults) do
      {:ok, options} ->
        Enum.sort(options)

      {:error, keys} ->
        Mix.raise("henk takes #{inspect(Keyword.keys(@defaults))}, and not #{inspect(keys)}")
    end
  end

  # `--clean` keeps a module whose source exists, even if it is no longer asked for.
  @spec remove_unless_made_with(keyword()) :: :ok
  defp remove_unless_made_with(options) do
    {[manifest], settings} = {manifests(), :erlang.term_to_binary(options)}

    if File.read(manifest) != {:ok, settings} do
      clean()
      File.mkdir_p!(Path.dirname(manifest))
      File.write!(manifest, settings)
    end

    :ok
  end

  # No shell is involved, and henk writes its messages straight to standard error.
  @spec extract(keyword(), [String.t()]) :: boolean()
  defp extract(options, flags) do
    executable =
      System.find_executable(options[:executable]) ||
        Mix.raise(
          "cannot find `#{options[:executable]}`: put henk on the PATH, or set `henk: [executable: path]`"
        )

    stores = Enum.flat_map(options[:stores], &["--store", &1])
    output = ["--clean", "-o", Path.relative_to_cwd(Mix.Project.compile_path())]
    arguments = ["extract" | stores] ++ flags ++ output ++ ["--" | options[:targets]]
    match?({_, 0}, System.cmd(executable, arguments, into: IO.stream()))
  end

  @spec refuse_clashes() :: :ok
  defp refuse_clashes do
    {app, own} = {to_string(Mix.Project.config()[:app]), MapSet.new(extracted())}
    :persistent_term.put({__MODULE__, app}, true)
    by_hand = Enum.flat_map(Mix.Project.config()[:erlc_paths], &names(&1, "**/*.erl"))
    built = Path.dirname(Mix.Project.app_path())

    others =
      for other <- File.ls!(built), other != app, current?(other) do
        {other, names(Path.join([built, other, "ebin"]), "*.beam")}
      end

    for {other, modules} <- [{app, by_hand} | others],
        [_ | _] = shared <- [Enum.filter(modules, &(&1 in own))] do
      clean()

      Mix.raise("""
      the terms of #{app} give modules that #{other} has too: #{Enum.join(shared, ", ")}
      Give each store a prefix of its own in its henk.toml:
      [erlang]
      prefix = "#{app}_"\
      """)
    end

    :ok
  end

  # An application that this run has yet to build is out of date, and will look for clashes in its turn.
  @spec current?(String.t()) :: boolean()
  defp current?(app) do
    :persistent_term.get({__MODULE__, app}, false) or
      Enum.any?(Mix.Project.deps_apps(), &(to_string(&1) == app)) or
      File.dir?(Path.join(Mix.Project.deps_path(), app))
  end

  # To where `-include` and `Record.extract/2` look. A copy that is up to date keeps its time.
  @spec copy_header(String.t()) :: term()
  defp copy_header(name) do
    {path, text} = {Path.join("include", name), File.read!(in_ebin(name))}

    if File.read(path) != {:ok, text} do
      if File.exists?(path) and not generated?(path) do
        Mix.raise("cannot put an extracted header at #{path}: a file written by hand is there")
      end

      File.mkdir_p!("include")
      File.write!(path, text)
      # It links `include` into the build only if that exists.
      Mix.Project.build_structure()
    end
  end

  @spec remove_headers([String.t()]) :: :ok
  defp remove_headers(names) do
    names
    |> Enum.map(&Path.join("include", &1))
    |> Enum.filter(&generated?/1)
    |> Enum.each(&File.rm/1)
  end

  @spec generated?(Path.t()) :: boolean()
  defp generated?(path), do: match?({:ok, "%% Generated by henk." <> _}, File.read(path))

  # `mix test --cover` stops at a module whose source it cannot find, and looks for it only here.
  @spec copy_sources() :: :ok
  defp copy_sources do
    folder = Path.join(Mix.Project.app_path(), "src")
    File.mkdir_p!(folder)

    for line <- in_ebin(@record) |> File.read!() |> String.split("\n"),
        [file, _, _, root, module | paths] <- [
          line |> String.split("\t") |> Enum.map(&URI.decode/1)
        ] do
      text =
        with [path] <- paths, {:ok, text} <- File.read(in_ebin(Path.join(root, path))) do
          text
        else
          _ -> "The terms of #{module} are in several files, or in another store.\n"
        end

      File.write!(Path.join(folder, Path.rootname(file) <> ".erl"), text)
    end

    :ok
  end

  # So that `recompile` in a shell takes effect.
  @spec unload([{String.t(), String.t()}]) :: :ok
  defp unload(modules) do
    for {name, _hash} <- modules, module = String.to_atom(name), :erlang.module_loaded(module) do
      :code.purge(module)
      :code.delete(module)
    end

    :ok
  end

  @spec names(Path.t(), String.t()) :: [String.t()]
  defp names(folder, pattern) do
    for file <- :filelib.wildcard(to_charlist(pattern), to_charlist(folder)) do
      file |> Path.basename() |> Path.rootname()
    end
  end

  @spec extracted() :: [String.t()]
  defp extracted, do: for({module, _hash} <- recorded(), do: module)

  @spec headers() :: [String.t()]
  defp headers, do: for({module, _hash} <- recorded("hrl"), do: module <> ".hrl")

  @spec recorded(String.t()) :: [{module :: String.t(), hash :: String.t()}]
  defp recorded(extension \\ "beam") do
    for {:ok, text} <- [File.read(in_ebin(@record))],
        [_, module, hash] <- Regex.scan(~r"^([^\t\n/]+)\.#{extension}\t(\w+)"m, text) do
      {URI.decode(module), hash}
    end
  end

  # The copy of the runtime that `henk extract --runtime` has left, if a task ran that before this one came.
  @spec runtime() :: [String.t()]
  defp runtime do
    for {:ok, [{:application, :henk, keys}]} <- [:file.consult(in_ebin("henk.app"))],
        module <- keys[:modules] do
      to_string(module)
    end
  end

  @spec in_ebin(String.t()) :: Path.t()
  defp in_ebin(file), do: Path.join(Mix.Project.compile_path(), file)
end
