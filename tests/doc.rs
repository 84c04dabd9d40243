//! `henk doc`: what the pages hold, that their links lead somewhere, and how they behave in a browser.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::MetadataExt;

use crate::support::{Scratch, repository, run};

const MARKUP: &str = "<img src=x onerror=\"document.title='ran'\"></script>";

fn site() -> Scratch {
    let scratch = Scratch::store(&[
        ("henk.toml", "[operators]\n\"Shape/double\" = [\"<&>\"]"),
        ("Shape/@", "-- Numbers. More.\n#Nat/@"),
        ("Shape/double", &format!("-- Twice `#Shape/@` & {MARKUP}\nλ(n : ./@) → #Nat/add n n -- <b>")),
        ("Shape/Double", "#Shape/[<&>] 1000000000000"),
        ("shape/double", &format!("{MARKUP:?}")),
        ("<i>'\"#?%/<b>&é", "#Shape/double"),
        ("index/a", "#Shape/Double"),
        ("Index/a", "λ(a : *) → λ(x : a) → x"),
        ("top", "1"),
    ]);
    scratch.henk(&["doc", "-o", "site"]).output();
    scratch
}

fn pages(scratch: &Scratch) -> BTreeMap<String, String> {
    let entries = fs::read_dir(scratch.path("site")).unwrap().map(Result::unwrap);
    entries
        .map(|entry| (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap()))
        .collect()
}

fn page_of(scratch: &Scratch, module: &str) -> (String, String) {
    pages(scratch).into_iter().find(|(_, page)| page.contains(&format!("<h1>{module}</h1>"))).unwrap()
}

fn assert_links_lead_somewhere(pages: &BTreeMap<String, String>) {
    for (name, page) in pages.iter().filter(|(name, _)| name.ends_with(".html")) {
        for link in page.split(" href=\"").skip(1).map(|rest| rest.split('"').next().unwrap()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = pages.get(if file.is_empty() { name.as_str() } else { file });
            let has_anchor = |target: &String| target.matches(&format!(" id=\"{anchor}\"")).count() == 1;
            assert!(target.is_some_and(|target| anchor.is_empty() || has_anchor(target)), "{link} in {name}");
        }
    }
}

#[test]
fn a_term_has_its_comment_type_source_erased_form_and_users() {
    let scratch = site();
    let ((shape, page), (nat, _)) = (page_of(&scratch, "Shape"), page_of(&scratch, "Nat"));
    for part in [
        format!("<p>Twice <code><a href=\"{shape}#term._40\">#Shape/@</a></code> &amp; &lt;img"),
        format!("<pre class=\"type\">∀(n : <a href=\"{shape}#term._40\">#Shape/@</a>)"),
        format!(
            "<pre class=\"source\">λ(n : <a href=\"{shape}#term._40\">./@</a>) → <a href=\"{nat}#term.add\">"
        ),
        "<pre class=\"erased\">λ n → λ Succ → ".into(),
        "1000000000000</pre></details>\n<p class=\"links\"><b>Uses</b>".into(),
        "<code>#Shape/[&lt;&amp;&gt;]</code>".into(),
        format!("<a href=\"{shape}#term.Double\">#Shape/Double</a></p>"),
    ] {
        assert!(page.contains(&part), "{part} is not in {page}");
    }
}

#[test]
fn odd_names_get_safe_and_distinct_pages() {
    let pages = pages(&site());
    assert_links_lead_somewhere(&pages);
    let folded: BTreeMap<_, _> = pages.iter().map(|(name, page)| (name.to_lowercase(), page)).collect();
    assert_eq!(folded.len(), pages.len());
    assert!(
        pages.keys().all(|name| name.chars().all(|next| next.is_ascii_alphanumeric() || ".-".contains(next)))
    );
    assert!(
        pages
            .values()
            .all(|page| !page.contains("<img") && !page.contains("<i>'") && !page.contains("<b>&é"))
    );
}

#[test]
fn the_prelude_has_no_broken_link() {
    let scratch = Scratch::new();
    scratch.henk(&["doc", "-o", "site", "--store", repository("prelude").to_str().unwrap()]).output();
    assert_links_lead_somewhere(&pages(&scratch));
}

#[test]
fn a_second_run_gives_the_same_site_and_drops_what_went() {
    let scratch = site();
    let first = pages(&scratch);
    assert_eq!(scratch.henk(&["check"]).output(), "8 terms checked, 0 failed");
    scratch.write("Extra/term", "1");
    scratch.henk(&["doc", "-o", "site"]).output();
    assert_eq!(pages(&scratch).len(), first.len() + 1);
    fs::remove_dir_all(scratch.path("Extra")).unwrap();
    scratch.henk(&["doc", "-o", "site"]).output();
    assert_eq!(pages(&scratch), first);
}

#[test]
fn nothing_is_written_among_other_files_or_for_a_store_that_fails() {
    let scratch = Scratch::store(&[("A/one", "1")]);
    scratch.henk(&["doc", "-o", "A"]).fails(2, &["A holds files that `henk doc` did not write"]);
    scratch.write("bad", "* *");
    scratch.henk(&["doc", "-o", "site"]).fails(1, &["bad:1:1"]);
    assert!(!scratch.path("site").exists() && !scratch.path("A/CACHEDIR.TAG").exists());
}

#[test]
fn the_site_works_from_disk_in_a_browser() {
    let Some(browser) = crate::support::program(&["chromium", "chromium-browser", "google-chrome"]) else {
        return;
    };
    let scratch = site();
    scratch.write("site/visit.html", include_str!("support/visit.html"));
    let mut command = scratch.command(browser);
    command.args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"]);
    command.args(["--disable-background-networking", "--disable-component-update"]);
    // The visiting page reads the frames that hold the site, which needs no such flag itself.
    command.args(["--allow-file-access-from-files", "--virtual-time-budget=20000", "--dump-dom"]);
    command.arg(format!("--user-data-dir={}", scratch.cache().join("browser").display()));
    // Chromium does not start as root with its sandbox.
    command.args((scratch.path("top").metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    let visit = run(command.arg(format!("file://{}", scratch.path("site/visit.html").display())), "");
    let report =
        visit.output().split("<pre id=\"report\">").nth(1).and_then(|rest| rest.split("</pre>").next());
    let seen = |width| {
        format!(
            "{width}: fits true, unpictured 0, found #Shape/Double #Shape/double #shape/double, \
             reached #Shape/double, fits true, followed #Nat/add, images 0\n"
        )
    };
    assert_eq!(report, Some(&*(seen(1280) + &seen(360))));
}
