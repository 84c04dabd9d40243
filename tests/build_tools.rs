//! The templates, the rebar3 plugin and the Mix compiler. `make test-build-tools` runs the tests that need those tools.

use std::fs;

use crate::support::{Run, Scratch, repository, run};

const HOOKS: &str = "{provider_hooks, [{pre, [{compile, {henk, compile}}, {clean, {henk, clean}}]}]}.\n";

/// Runs a line of shell in a folder, with a home of its own.
fn shell(scratch: &Scratch, folder: &str, line: &str) -> Run {
    let mut command = scratch.capped("bash");
    command.args(["-ec", line]).current_dir(scratch.path(folder)).env("HOME", scratch.cache());
    command.env("ERL_FLAGS", "+S 1 +sbwt none +sbwtdcpu none +sbwtdio none").env("REBAR_COLOR", "none");
    let ran = run(command.env("REPOSITORY", repository("")), "");
    Run { stderr: format!("{}{}", ran.stderr, ran.stdout), ..ran }
}

fn commit(scratch: &Scratch, folder: &str) -> String {
    let line = "git init -qb main; git add -A; git -c user.name=t -c user.email=t@localhost commit -qm t";
    shell(scratch, folder, line).output();
    format!("file://{}", scratch.path(folder).display())
}

/// A repository with the two packages as this checkout has them.
fn packages(scratch: &Scratch) -> String {
    shell(scratch, "", r#"mkdir packages; cp -R "$REPOSITORY"/{erlang-runtime,rebar3_henk} packages"#)
        .output();
    commit(scratch, "packages")
}

/// With the two packages from the repository at `url`, and perhaps more dependencies, each after a comma.
fn rebar_config(url: &str, deps: &str) -> String {
    let package =
        |name, folder| format!("{{{name}, {{git_subdir, \"{url}\", {{branch, \"main\"}}, \"{folder}\"}}}}");
    let (runtime, plugin) = (package("henk", "erlang-runtime/henk"), package("rebar3_henk", "rebar3_henk"));
    format!("{{deps, [{runtime}{deps}]}}.\n{{plugins, [{plugin}]}}.\n{HOOKS}")
}

/// A store whose one term is at its root, so that any two clash without a prefix.
fn terms(scratch: &Scratch, folder: &str, prefix: &str, answer: u32) {
    scratch.write(&format!("{folder}/terms/answer"), answer.to_string());
    scratch.write(&format!("{folder}/terms/henk.toml"), format!("[erlang]\nprefix = \"{prefix}\""));
}

fn erlang_application(scratch: &Scratch, folder: &str, needs: &str, config: &str) {
    let name = folder.rsplit('/').next().unwrap();
    let keys = format!("{{description, \"\"}}, {{vsn, \"1\"}}, {{applications, [kernel, stdlib, {needs}]}}");
    scratch.write(&format!("{folder}/src/{name}.app.src"), format!("{{application, {name}, [{keys}]}}."));
    scratch.write(&format!("{folder}/rebar.config"), config);
}

fn mix_project(scratch: &Scratch, folder: &str, settings: &str) {
    let name = folder.rsplit('/').next().unwrap();
    let project = format!("def project, do: [version: \"0.1.0\", {settings}]");
    scratch.write(
        &format!("{folder}/mix.exs"),
        format!("defmodule P{name} do\nuse Mix.Project\n{project}\nend"),
    );
}

fn mix_application(scratch: &Scratch, folder: &str, deps: &str, more: &str) {
    let name = folder.rsplit('/').next().unwrap();
    mix_project(
        scratch,
        folder,
        &format!("app: :{name}, compilers: [:henk | Mix.compilers()], deps: [{deps}], {more}"),
    );
}

/// Starts an application from a release's `lib` alone, and evaluates calls there. Its resource files must list the modules.
fn in_release(scratch: &Scratch, lib: &str, application: &str, calls: &str) -> String {
    let script = format!(
        "{{ok, Started}} = application:ensure_all_started({application}), true = lists:member(henk, Started), \
         io:write([begin {{ok, _}} = application:get_application(M), M:answer() end || M <- [{calls}]]), halt()."
    );
    shell(scratch, "", &format!("ERL_LIBS={lib} erl -noshell -eval '{script}'")).output().into()
}

#[test]
#[ignore = "needs rebar3 and meck"]
fn rebar3_builds_tests_covers_and_cleans_the_template() {
    let scratch = Scratch::new();
    scratch.henk(&["new", "my shop", "--template", "rebar3"]).output();
    let rebar3 = |line: &str| shell(&scratch, "my shop", &format!("rebar3 {line}"));
    scratch.write(
        "my shop/test/mock_tests.erl",
        "-module(mock_tests).\n-include_lib(\"eunit/include/eunit.hrl\").\nmock_test() ->\n\
         ok = meck:new(my_shop_basket_api, [passthrough]), 3 = my_shop:total(#{a => 1, b => 2}),\n\
         meck:expect(my_shop_basket_api, total, 1, 7), 7 = my_shop:total(#{}), meck:unload().\n",
    );
    rebar3("do eunit --cover, cover --verbose").fails(0, &["3 tests, 0 failures", "my_shop_basket_api  |"]);

    let built = |profile: &str, module: &str| {
        scratch.path(&format!("my shop/_build/{profile}/lib/my_shop/ebin/my_shop_{module}.beam")).exists()
    };
    let config = scratch.read("my shop/rebar.config");
    let profile = "{profiles, [{test, [{henk, [{targets, [\".\", \"Bool\"]}]}]}]}.";
    scratch.write("my shop/rebar.config", format!("{config}{profile}"));
    scratch.write("my shop/terms/Extra/one", "1");
    rebar3("as test compile").output();
    assert!(built("test", "bool_api") && built("test", "extra_api"));
    scratch.write("my shop/rebar.config", config);
    rebar3("xref; rebar3 as test compile").output();
    assert!(built("default", "extra_api") && !built("default", "bool_api") && !built("test", "bool_api"));

    scratch.write("my shop/terms/Extra/one", "\n  #Nat/sun");
    rebar3("compile").fails(1, &["--> terms/Extra/one:2:3", "could not extract the terms of my_shop"]);
    fs::remove_dir_all(scratch.path("my shop/terms/Extra")).unwrap();
    rebar3("compile").output();
    assert!(!built("default", "extra_api"));
    assert!(!scratch.read("my shop/_build/default/lib/my_shop/ebin/my_shop.app").contains("extra"));
    rebar3("clean").output();
    assert!(!built("default", "basket_api"));
}

#[test]
#[ignore = "needs rebar3"]
fn rebar3_releases_an_umbrella_with_a_git_library_and_a_checkout() {
    let scratch = Scratch::new();
    let url = packages(&scratch);
    let config = |deps: &str| rebar_config(&url, deps);
    for (folder, answer) in [("fetched", 1), ("top/_checkouts/local", 2)] {
        erlang_application(&scratch, folder, "henk", &config(""));
        terms(&scratch, folder, "", answer);
    }
    let deps =
        format!(", local, {{fetched, {{git, \"{}\", {{branch, \"main\"}}}}}}", commit(&scratch, "fetched"));
    let release = "{relx, [{release, {top, \"1\"}, [front]}, {mode, prod}, {include_erts, false}]}.";
    scratch.write("top/rebar.config", config(&deps) + release);
    erlang_application(&scratch, "top/apps/front", "back, fetched, local, henk", "");
    erlang_application(&scratch, "top/apps/back", "henk", "");
    terms(&scratch, "top/apps/back", "back_", 3);

    for _ in 0..2 {
        shell(&scratch, "top", "rebar3 compile").fails(1, &["has too: Root, root_api", "prefix = "]);
    }
    terms(&scratch, "top/_checkouts/local", "local_", 2);
    shell(&scratch, "top", "rebar3 compile").output();
    // The two applications swap their prefixes, which is no clash.
    terms(&scratch, "top/_checkouts/local", "back_", 4);
    terms(&scratch, "top/apps/back", "local_", 3);
    shell(&scratch, "top", "rebar3 release").output();
    let modules = "root_api, back_root_api, local_root_api";
    assert_eq!(in_release(&scratch, "top/_build/default/rel/top/lib", "front", modules), "[1,4,3]");
}

#[test]
#[ignore = "needs Elixir"]
fn mix_builds_tests_covers_and_cleans_the_template() {
    let scratch = Scratch::new();
    scratch.henk(&["new", "my shop", "--template", "mix"]).output();
    let mix = |line: &str| shell(&scratch, "my shop", &format!("MIX_ENV=test mix {line}"));
    let project = scratch.read("my shop/mix.exs");
    scratch.write(
        "my shop/mix.exs",
        project.replace("app: ", "test_coverage: [summary: [threshold: 1]], app: "),
    );
    scratch.write("my shop/terms/Extra/one", "1");
    mix("test --cover --warnings-as-errors")
        .fails(0, &["2 tests, 0 failures", "100.00% | :my_shop_basket_api"]);

    let built =
        |module: &str| scratch.path(&format!("my shop/_build/test/lib/my_shop/ebin/{module}.beam")).exists();
    assert!(built("my_shop_extra_api"));
    scratch.write("my shop/terms/Extra/one", "\n  #Nat/sun");
    mix("compile").fails(1, &["--> terms/Extra/one:2:3"]);
    fs::remove_dir_all(scratch.path("my shop/terms/Extra")).unwrap();
    mix("compile").output();
    assert!(!built("my_shop_extra_api"));
    assert!(!scratch.read("my shop/_build/test/lib/my_shop/ebin/my_shop.app").contains("extra"));
    mix("clean").output();
    assert!(!built("my_shop_basket_api"));
}

#[test]
#[ignore = "needs Elixir"]
fn mix_releases_an_umbrella_with_a_git_library_and_a_path_library() {
    let scratch = Scratch::new();
    let runtime = format!("{{:henk, git: \"{}\", subdir: \"erlang-runtime/henk\"}}", packages(&scratch));
    for (folder, answer) in [("fetched", 1), ("local", 2)] {
        mix_application(&scratch, folder, &runtime, "");
        terms(&scratch, folder, "", answer);
    }
    let fetched = commit(&scratch, "fetched");
    let release = "releases: [top: [applications: [front: :permanent], include_erts: false]]";
    mix_project(&scratch, "top", &format!("apps_path: \"apps\", {release}"));
    let paths = r#"build_path: "../../_build", deps_path: "../../deps", lockfile: "../../mix.lock""#;
    let deps = format!(
        "{{:back, in_umbrella: true}}, {{:fetched, git: \"{fetched}\"}}, {{:local, path: \"../../../local\"}}"
    );
    mix_project(&scratch, "top/apps/front", &format!("app: :front, deps: [{deps}], {paths}"));
    mix_application(
        &scratch,
        "top/apps/back",
        &runtime,
        &format!("{paths}, henk: [stores: [\"own/terms\"]]"),
    );
    terms(&scratch, "top/apps/back/own", "back_", 3);

    shell(&scratch, "top", "mix deps.get").output();
    for _ in 0..2 {
        shell(&scratch, "top", "mix compile").fails(1, &["has too: Root, root_api", "prefix = "]);
    }
    terms(&scratch, "local", "local_", 2);
    shell(&scratch, "top", "mix compile").output();
    terms(&scratch, "local", "back_", 4);
    terms(&scratch, "top/apps/back/own", "local_", 3);
    shell(&scratch, "top", "mix release").output();
    let modules = "root_api, back_root_api, local_root_api";
    assert_eq!(in_release(&scratch, "top/_build/dev/rel/top/lib", "front", modules), "[1,4,3]");
}

#[test]
#[ignore = "needs rebar3 and Elixir"]
fn headers_come_and_go_and_tests_may_look_inside_opaque_values() {
    let erlang = "-module(user_of).\n-include_lib(\"eunit/include/eunit.hrl\").\n-include(\"shop_stock_api.hrl\").\n\
        -include_lib(\"shop/include/shop_stock_api.hrl\").\nuse_test() -> 7 = shop_stock_api:price(#item{price = 7}),\n\
        ?assertError(badarg, shop_stock_api:count({shelf, wrong})).\n";
    let elixir = "defmodule UserTest do\nuse ExUnit.Case\n\
        @fields Record.extract(:item, from_lib: \"shop/include/shop_stock_api.hrl\")\ntest \"use\" do\n\
        assert @fields == [price: :undefined]\nassert catch_error(:shop_stock_api.count({:shelf, :wrong})) == :badarg\nend\nend";
    for (tool, test, file, text) in
        [("rebar3", "eunit", "test/user_of.erl", erlang), ("mix", "test", "test/user_test.exs", elixir)]
    {
        let scratch = Scratch::new();
        scratch.henk(&["new", "shop", "--template", tool]).output();
        let build = |line: &str| shell(&scratch, "shop", &format!("{tool} {line}"));
        let (header, terms) = ("shop/include/shop_stock_api.hrl", "shop/terms/Stock.hk");
        scratch.write("shop/terms/henk.toml", "[erlang]\nprefix = \"shop_\"\nstyle = \"snake\"");
        let records = "import Std/Nat\nrecord Item := (price : Nat)\nopaque record Shelf := (count : Nat)";
        scratch.write(terms, records);
        scratch.write(&format!("shop/{file}"), text);
        let config = if tool == "mix" { "shop/mix.exs" } else { "shop/rebar.config" };
        let profile = "{profiles, [{test, [{henk, [{flags, [\"--test-opaque\"]}]}]}]}.\n{erl_opts";
        let flags = "henk: [flags: [\"--test-opaque\"]], app: ";
        scratch.write(config, scratch.read(config).replace("{erl_opts", profile).replace("app: ", flags));
        build(test).fails(0, &["3 tests, 0 failures"]);
        build("compile").output();
        build("clean").output();
        assert!(!scratch.path(header).exists());

        scratch.write(header, "% mine");
        build("compile").fails(1, &["include/shop_stock_api.hrl", "written by hand"]);
        fs::remove_file(scratch.path(header)).unwrap();
        build("compile").output();
        assert!(scratch.read(header).contains("-record(item"));
        scratch.write(terms, records.replace("record Item", "opaque record Item"));
        build("compile").output();
        assert!(!scratch.path(header).exists());
    }
}

#[test]
#[ignore = "needs rebar3 and Elixir"]
fn mix_releases_a_library_that_rebar3_builds() {
    let scratch = Scratch::new();
    let url = packages(&scratch);
    erlang_application(&scratch, "fetched", "henk", &rebar_config(&url, ""));
    terms(&scratch, "fetched", "", 1);
    scratch.write("fetched/terms/henk.toml", "[erlang]\nstyle = \"snake\"");
    scratch.write("fetched/terms/Stock.hk", "import Std/Nat\nrecord Item := (price : Nat)");
    scratch.write("fetched/src/user_of.erl", "-module(user_of).\n-include(\"stock_api.hrl\").\n");
    let runtime = format!("{{:henk, git: \"{url}\", subdir: \"erlang-runtime/henk\", override: true}}");
    let deps = format!("{runtime}, {{:fetched, git: \"{}\"}}", commit(&scratch, "fetched"));
    mix_application(&scratch, "top", &deps, "releases: [top: [include_erts: false]]");
    terms(&scratch, "top", "", 2);

    let mix = |line: &str| shell(&scratch, "top", &format!("MIX_REBAR3=$(command -v rebar3) mix {line}"));
    mix("deps.get").output();
    mix("compile").fails(1, &["fetched has too: Root, root_api"]);
    terms(&scratch, "top", "top_", 2);
    mix("release").output();
    assert_eq!(in_release(&scratch, "top/_build/dev/rel/top/lib", "top", "root_api, top_root_api"), "[1,2]");
}

#[test]
#[ignore = "needs rebar3 and Elixir"]
fn the_hooks_of_the_examples_work_and_give_way_to_the_plugin() {
    let scratch = Scratch::new();
    shell(&scratch, "", r#"cp -R "$REPOSITORY"/examples/{rebar3,mix} ."#).output();
    shell(&scratch, "mix", "mix test --warnings-as-errors").output();
    shell(&scratch, "rebar3", "rebar3 do compile, eunit").output();

    scratch.write("rebar3/rebar.config", format!("{{deps, [henk]}}.\n{{plugins, [rebar3_henk]}}.\n{HOOKS}"));
    let copies = r#"cp -R "$REPOSITORY"/erlang-runtime/henk _checkouts/henk; cp -R "$REPOSITORY"/rebar3_henk _checkouts/rebar3_henk"#;
    shell(&scratch, "rebar3", &format!("mkdir _checkouts; {copies}; rebar3 eunit")).output();
    assert!(!scratch.path("rebar3/_build/test/lib/shop/ebin/henk.beam").exists());
}

#[test]
fn the_proved_template_checks_and_its_proof_guards_its_code() {
    let scratch = Scratch::new();
    scratch.henk(&["new", "My-Shop", "--template", "proved"]).output();
    let henk = |arguments: &[&str]| scratch.henk(&[&["--store", "My-Shop"], arguments].concat());
    assert!(henk(&["test"]).output().contains("1 law"));
    henk(&["extract", "-o", "ebin"]).output();
    assert_eq!(scratch.erl("io:write(my_shop_basket_api:total([1, 2]))").output(), "3");
    scratch.write("My-Shop/Basket.hk", scratch.read("My-Shop/Basket.hk").replace("[] -> 0", "[] -> 1"));
    henk(&["check"]).fails(1, &["counterexample"]);
    for name in ["2fast", "henk", "end", "größe"] {
        scratch.henk(&["new", name, "--template", "mix"]).fails(2, &["cannot be the name"]);
    }
}
