// A borrowed box or table can be long, so a slide's type shrinks until all of it is in view.
function fit(section) {
  const body = section.querySelector(".body");
  if (!body) return;
  const overflows = () => body.scrollHeight > body.clientHeight + 1 || body.scrollWidth > body.clientWidth + 1;
  for (let size = 32; size >= 16; size--) {
    body.style.setProperty("--size", `${size}px`);
    if (!overflows()) break;
  }
}

window.MathJax = {
  options: { enableMenu: false, enableAssistiveMml: true },
  // The speaker's window shows a copy of the notes, which cannot see glyphs that are kept in this one.
  svg: { fontCache: "none" },
  startup: {
    pageReady: async () => {
      await MathJax.startup.defaultPageReady();
      Reveal.on("slidechanged", (event) => fit(event.currentSlide));
      Reveal.on("pdf-ready", () => Reveal.getSlides().forEach(fit));
      await Reveal.initialize({
        width: 1280, height: 720, margin: 0.02, center: false, hash: true, slideNumber: "c/t",
        transition: "none", scrollActivationWidth: null, plugins: [RevealNotes],
      });
      fit(Reveal.getCurrentSlide());
    },
  },
};

// A slider that kept the focus would take the keys that turn the slides.
document.addEventListener("pointerup", (event) => event.target.matches?.("input") && event.target.blur());
