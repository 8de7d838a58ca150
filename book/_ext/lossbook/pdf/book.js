window.MathJax = {
  startup: { typeset: false },
  options: { enableMenu: false, enableAssistiveMml: false, menuOptions: { settings: { assistiveMml: false } } },
  // Matching would measure the text around each of some ten thousand formulas.
  chtml: { matchFontHeight: false, scale: 1 },
};

// Sets the formulas, shrinks whatever is wider than the text, and returns what is still amiss.
async function prepare() {
  await MathJax.startup.promise;
  await MathJax.typesetPromise([...document.querySelectorAll(".math, .contents")]);
  document.body.getBoundingClientRect();
  await document.fonts.ready;
  const boxes = [...document.querySelectorAll("table, mjx-container[display], .cell_output pre")];
  const shares = boxes.map((box) => {
    const around = getComputedStyle(box.parentElement);
    const room = box.parentElement.clientWidth - parseFloat(around.paddingLeft) - parseFloat(around.paddingRight);
    return box.matches("table") ? room / box.offsetWidth : box.clientWidth / box.scrollWidth;
  });
  boxes.forEach((box, i) => shares[i] < 0.995 && (box.style.zoom = shares[i] * 0.98));
  const targets = [...document.querySelectorAll("a[href^='#']")].map((link) => link.getAttribute("href").slice(1));
  return [
    ...targets.filter((id) => !document.getElementById(id)).map((id) => `a link leads nowhere: ${id}`),
    ...[...document.querySelectorAll("mjx-merror")].map((error) => `a formula fails: ${error.dataset.mjxError}`),
    ...[...document.images].filter((image) => !image.naturalWidth).map((image) => `no picture: ${image.src}`),
  ];
}

// Writes in each page number, and returns how many of them changed.
function fillIn(numbers) {
  let changed = 0;
  for (const link of document.querySelectorAll("a[data-page]")) {
    const page = String(numbers[link.getAttribute("href").slice(1)]);
    changed += link.textContent !== page;
    link.textContent = page;
  }
  // Two sections can share a page, which the index should then give once.
  for (const link of document.querySelectorAll(".subject-index a[data-page] + a[data-page]")) {
    const before = link.previousElementSibling;
    if (before.textContent !== link.textContent) continue;
    if (link.className === "boxed") before.className = "boxed";
    link.previousSibling.remove();
    link.remove();
  }
  return changed;
}
