// Finds and orders the sections that answer a query. MiniSearch matches the words, and the book's own glossary,
// index and headings decide which of the sections that use them is the one that teaches them.
"use strict";

const bookSearch = (() => {
  const WORD = /\d+\.\d+|[\p{L}\p{M}\p{N}_]+/gu;
  const HYPHENATED = /\p{L}+(?:[-–]\p{L}+)+/gu;
  const IGNORED = new Set([...stopwords, "an", "do", "does", "how", "i", "s", "what", "when", "which", "why"]);
  // Both spellings of a word become one, which need be neither: the stemmer knows "-ize" and not "-ise".
  const SPELLINGS = [
    [/(?<=...[iy])s(e[sdr]?|ing|ations?)$/, "z$1"],
    [/(?<=...)our(s|ed|al)?$/, "or$1"],
    [/(?<=...)tre(s|d)?$/, "ter$1"],
    [/(?<=..e)ll(ed|ing)$/, "l$1"],
    [/gramme/, "gram"],
  ];
  // "Poisson" is short for "Poisson distribution".
  const KIND = / (distribution|method|algorithm|statistic|test)$/;
  const stemmer = new Stemmer();

  function remembered(compute) {
    const found = new Map();
    return (key) => found.get(key) ?? found.set(key, compute(key)).get(key);
  }

  const fold = (word) => word.normalize("NFKD").replace(/[\p{M}_]/gu, "").toLowerCase();
  // R̂ is read aloud as "R hat".
  const split = (text) => text.replaceAll("R\u0302", "R hat").match(WORD) ?? [];
  const spelt = remembered((word) => SPELLINGS.reduce((text, rule) => text.replace(...rule), fold(word)));
  const stem = remembered((word) => stemmer.stemWord(spelt(word)));
  const singular = (word) => spelt(word).replace(/ies$/, "y").replace(/s$/, "");
  const meant = (text) => split(text).filter((word) => spelt(word) && !IGNORED.has(word.toLowerCase()));
  const stemsOf = (text) => meant(text).map(stem);
  const joined = (text) => stem(meant(text).join(""));
  // "Back-test" is also filed as "backtest".
  const tokenize = (text) => [...stemsOf(text), ...(text.match(HYPHENATED) ?? []).map(joined)];

  const index = new MiniSearch({
    fields: ["title", "boxes", "terms", "passages"],
    tokenize,
    processTerm: (term) => term,
    searchOptions: { tokenize: (term) => [term], boost: { title: 4, boxes: 2, terms: 2 } },
  });
  index.addAll(
    bookSections.map(({ title, boxes, terms, passages }, id) => ({
      id,
      title,
      boxes: boxes.join("\n"),
      terms: Object.keys(terms).flatMap((term) => [term, meant(term).join("")]).join("\n"),
      passages: passages.join("\n"),
    })),
  );

  // The word itself if the book uses it, or else the commonest that it begins or misspells.
  function known(term) {
    if (index.search(term).length || term.length < 4) return term;
    const counts = new Map();
    for (const { terms } of index.search(term, { prefix: true, fuzzy: term.length < 8 ? 1 : 2 }))
      for (const near of terms) counts.set(near, (counts.get(near) ?? 0) + 1);
    return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? term;
  }

  // How plainly a section declares that the query is its subject.
  function standing({ title, page, terms, boxes, passages }, { is, has }) {
    const about = (text) => is(text) || is(text.replace(KIND, ""));
    const strongest = (test) => Math.max(0, ...Object.keys(terms).filter(test).map((term) => terms[term]));
    return (
      2.5 * strongest(about) +
      0.4 * strongest(has) +
      0.5 * about(title.replace(/^[\d. ]+/, "")) +
      0.5 * has(title) +
      0.4 * has(page) +
      0.3 * boxes.some(has) +
      0.3 * passages.some(has)
    );
  }

  // What can only be code leads to the reference. So does a function's name, unless it is also a term of the book.
  function naming({ name }, typed, { isCode, isTerm }) {
    if (!name || !`.${name}`.endsWith(`.${typed}`)) return 0;
    if (name !== typed) return isCode ? 5 : 0.5;
    return isCode || (/^[a-z]/.test(name) && !isTerm) ? 6 : 1.5;
  }

  return function search(query) {
    const typed = query.trim().replace(/^(?:cp\.|companion\.)?([\w.]+)(\(.*\))?$/, "$1");
    const terms = stemsOf(typed).slice(0, 20).map(known), whole = joined(typed);
    const all = { combineWith: "AND", queries: terms };
    let hits = terms.length ? index.search({ combineWith: "OR", queries: [all, whole] }) : [];
    const partial = !hits.length;
    if (partial && terms.length) hits = index.search({ combineWith: "OR", queries: terms });

    const sorted = (list) => [...list].sort().join(" ");
    const is = (text) => sorted(stemsOf(text)) === sorted(terms) || joined(text) === whole;
    // Not by stems: "credible" has that of "credibility", and is another subject.
    const phrase = (text) => ` ${meant(text).map(singular).join(" ")} `, sought = phrase(typed);
    const has = (text) => phrase(text).includes(sought);
    const isCode = typed !== query.trim() || /[_.]|[a-z][A-Z][a-z]/.test(typed);
    const isTerm = hits.some(({ id }) => Object.keys(bookSections[id].terms).some(is));
    const results = hits.map(({ id, score }) => {
      const section = bookSections[id];
      const rank = section.weight * (score / hits[0].score + standing(section, { is, has }));
      return { section, rank: rank + naming(section, typed, { isCode, isTerm }) };
    });
    const wanted = new Set([...terms, whole]);
    return {
      sections: results.sort((a, b) => b.rank - a.rank).map(({ section }) => section),
      partial,
      // Where the query's words stand in a text, in whatever form they take there.
      matches: (text) => {
        const compounds = [...text.matchAll(HYPHENATED)].filter(([word]) => wanted.has(joined(word)));
        const inCompound = ({ index }) => compounds.some((c) => index >= c.index && index < c.index + c[0].length);
        const words = [...text.matchAll(WORD)].filter((word) => wanted.has(stem(word[0])) && !inCompound(word));
        return [...compounds, ...words].sort((a, b) => a.index - b.index);
      },
    };
  };
})();
