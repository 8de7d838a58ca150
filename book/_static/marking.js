// Highlights the words of ?highlight= in the section to which a search has led. They are taken out of the address
// before Sphinx reads it, since its own highlighter marks parts of words, and breaks formulas and scripts.
const wordsToMark = (() => {
  const url = new URL(location), given = url.searchParams.get("highlight");
  if (given === null) return [];
  url.searchParams.delete("highlight");
  history.replaceState(history.state, "", url);
  return given.split(/\s+/).filter(Boolean).sort((a, b) => b.length - a.length);
})();

addEventListener("DOMContentLoaded", () => {
  if (!wordsToMark.length) return;
  const target = document.getElementById(location.hash.slice(1)) ?? document.querySelector("article");
  const choices = wordsToMark.map((word) => word.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&")).join("|");
  const pattern = new RegExp(`(?<![\\p{L}\\p{N}_])(${choices})(?![\\p{L}\\p{N}_])`, "iu");
  const place = target.closest("dl.py, section") ?? target;
  const walker = document.createTreeWalker(place, NodeFilter.SHOW_TEXT), texts = [], marks = [];
  while (walker.nextNode()) texts.push(walker.currentNode);
  for (const text of texts) {
    if (text.parentElement.closest("script, style, pre, .math, .output, .cp-explorer, .solution")) continue;
    const parts = text.data.split(pattern).map((part, count) => {
      if (count % 2 === 0) return part;
      marks.push(Object.assign(document.createElement("span"), { className: "highlighted", textContent: part }));
      return marks.at(-1);
    });
    if (parts.length > 1) text.replaceWith(...parts);
  }

  // Figures and formulas move the section as they arrive, and in a long one the words may be far down.
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise;
    await document.fonts.ready;
    const block = (mark) => mark.closest("p, dt, h1, h2, h3, h4") ?? mark;
    const variety = (mark) =>
      new Set([...block(mark).querySelectorAll(".highlighted")].map((m) => m.textContent.toLowerCase().slice(0, 4))).size;
    const best = marks.reduce((a, b) => (variety(b) > variety(a) ? b : a), marks[0]);
    const heading = marks.find((mark) => mark.closest("h1, h2, h3, h4, dt.sig")?.parentElement === place);
    target.scrollIntoView({ behavior: "instant" });
    if (!heading && best?.getBoundingClientRect().bottom > innerHeight)
      best.scrollIntoView({ behavior: "instant", block: "center" });
  });
});
