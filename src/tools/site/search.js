// Search by name. NAMES, from names.js, lists [name, link, summary]; all three are only ever set as text.
"use strict";

const MOST_RESULTS = 50;
const box = document.getElementById("search");
const results = document.getElementById("results");

function folded(text) {
  return text.normalize("NFC").toLowerCase().replace(/^#/, "");
}

// Lower is better: the whole name, then its last part, then the start of that, then any part.
function distance(name, query) {
  const last = name.slice(name.lastIndexOf("/") + 1);
  return [name === query, last === query, last.startsWith(query), name.includes(query)].indexOf(true);
}

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

function row([name, href, summary]) {
  const link = Object.assign(document.createElement("a"), { href });
  link.append(element("code", name), element("span", summary.replaceAll("`", "")));
  const item = document.createElement("li");
  item.append(link);
  return item;
}

function search() {
  const query = folded(box.value.trim()).replace(/\(([^()]+)\)$/, "[$1]");
  const found = NAMES.map((entry) => ({ entry, distance: distance(folded(entry[0]), query) }))
    .filter((match) => match.distance >= 0)
    .sort((left, right) => left.distance - right.distance);
  results.replaceChildren(...found.slice(0, MOST_RESULTS).map((match) => row(match.entry)));
  if (found.length === 0) results.append(element("li", "No name matches."));
  if (found.length > MOST_RESULTS) results.append(element("li", `${found.length - MOST_RESULTS} more match.`));
  results.hidden = query === "";
}

function moveFocus(step) {
  const stops = [box, ...results.querySelectorAll("a")];
  stops[stops.indexOf(document.activeElement) + step]?.focus();
}

box.addEventListener("input", search);
box.addEventListener("focus", search);
box.form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (!results.hidden) results.querySelector("a")?.click();
});
box.form.addEventListener("keydown", (event) => {
  const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
  if (step) {
    event.preventDefault();
    moveFocus(step);
  }
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") results.hidden = true;
  if (event.key === "/" && document.activeElement !== box) {
    event.preventDefault();
    box.focus();
  }
});
document.addEventListener("click", (event) => {
  if (event.target !== box) results.hidden = true;
});

box.value = new URLSearchParams(location.search).get("q") ?? "";
search();
