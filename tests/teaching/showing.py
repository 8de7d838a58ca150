"""Turns through a lecture in Chromium, and lists what an audience could not read."""

FAULTS = r"""() => {
  const slide = Reveal.getCurrentSlide(), body = slide.querySelector(".body"), faults = [];
  if (!body) return faults;
  const size = parseFloat(getComputedStyle(body).fontSize);
  if (size < 22) faults.push(`needs type of ${size} px or less to fit`);
  for (const error of slide.querySelectorAll("[data-mjx-error], mtext[mathcolor=red]"))
    faults.push(`formula: ${error.getAttribute("data-mjx-error") ?? error.textContent}`);
  const prose = slide.cloneNode(true);
  prose.querySelectorAll("pre, code, script, style, mjx-container, .output, .cp-explorer")
    .forEach((e) => e.remove());
  faults.push(...(prose.textContent.match(/.{0,30}(\$|\\[a-zA-Z(\[]+|\{[a-z:]+\}|\*\*).{0,30}/g) ?? []));
  if ([...slide.querySelectorAll("img")].some((image) => !image.naturalWidth)) faults.push("a lost picture");
  return faults.map((fault) => `${slide.querySelector("h2").textContent}: ${fault}`);
}"""


def turn_through(tab):
    """Yields the faults of each slide while it is on the screen."""
    tab.wait_for_function("Reveal.isReady()")
    for _ in range(tab.evaluate("Reveal.getTotalSlides()")):
        yield tab.evaluate(FAULTS)
        tab.keyboard.press("ArrowRight")
    assert tab.evaluate("Reveal.isLastSlide()")
