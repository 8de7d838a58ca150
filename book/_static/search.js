// The search page: lists the sections that ranking.js finds for ?q=, each with an excerpt.
"use strict";

(() => {
  const EXCERPT = 260, LEAD_IN = 90, AT_A_TIME = 25;
  const query = new URLSearchParams(location.search).get("q")?.trim() ?? "";
  const summary = document.querySelector(".search-summary"), list = document.querySelector("ul.search");
  document.querySelectorAll("input[name=q]").forEach((input) => (input.value = query));
  if (!query) return document.querySelector(".bd-search-container input").focus();
  const { sections, partial, matches } = bookSearch(query);

  function element(tag, className, ...children) {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...children);
    return made;
  }

  function marked(text) {
    let done = 0;
    const parts = matches(text).flatMap(({ 0: word, index }) => {
      const before = text.slice(done, index);
      done = index + word.length;
      return [before, element("span", "highlighted", word)];
    });
    return [...parts, text.slice(done)];
  }

  // From the first of the passages that have most of the words, starting at a sentence if one is near.
  function excerpt({ passages, boxes, name }) {
    const variety = (text) => new Set(matches(text).map(([word]) => word.toLowerCase().slice(0, 4))).size;
    const candidates = name && matches(name).length ? passages.slice(0, 1) : [...passages, ...boxes];
    const text = candidates.reduce((best, next) => (variety(next) > variety(best) ? next : best), candidates[0] ?? "");
    const at = matches(text)[0]?.index ?? 0;
    const sentence = [...text.slice(0, at).matchAll(/[.?!] /g)].at(-1);
    const opening = sentence ? sentence.index + 2 : 0;
    const start = at - opening <= EXCERPT - LEAD_IN ? opening : text.indexOf(" ", at - LEAD_IN) + 1;
    const end = text.indexOf(" ", start + EXCERPT);
    return (start > opening ? "… " : "") + (end < 0 ? text.slice(start) : `${text.slice(start, end)} …`);
  }

  function result(section) {
    const text = [section.title, ...section.boxes, ...section.passages].join("\n");
    const words = new Set(matches(text).map(([word]) => word.toLowerCase()));
    const link = element("a", "", ...marked(section.title));
    link.href = section.address.replace("#", `?${new URLSearchParams({ highlight: [...words].join(" ") })}#`);
    const page = element("span", "search-page", section.page === section.title ? "" : section.page);
    return element("li", "", link, page, element("p", "context", ...marked(excerpt(section))));
  }

  const more = element("button", "btn btn-sm btn-outline-primary", "Show more");
  more.onclick = () => {
    list.append(...sections.slice(list.children.length, list.children.length + AT_A_TIME).map(result));
    more.hidden = list.children.length === sections.length;
  };
  list.after(more);
  more.click();
  const count = sections.length === 1 ? "1 section matches" : `${sections.length} sections match`;
  summary.textContent = sections.length
    ? `${count} ${partial ? "part of " : ""}“${query}”.`
    : `Nothing matches “${query}”. Try another word for it, or the index at the end of the contents.`;
})();
