// Reads what page.py wrote, and repeats frame.py. The block lets one page hold several copies.
{
  const GRID = 1000;
  const dot = (weights, values) => weights.reduce((sum, weight, i) => sum + weight * values[i], 0);

  const decoded = (text) => {
    const row = [];
    let value = 0, bits = 0, shift = 0;
    for (const character of text) {
      const code = character.charCodeAt() - 63;
      bits |= (code & 31) << shift;
      shift += 5;
      if (code >= 32) continue;
      row.push((value += bits & 1 ? ~(bits >> 1) : bits >> 1));
      bits = shift = 0;
    }
    return row;
  };

  const blendRow = (rows, weights) => rows[0].map((_, i) => {
    const values = rows.map((row) => row[i]), least = Math.min(...values), most = Math.max(...values);
    const value = Math.floor(dot(weights, values) + 0.500001);
    return least >= GRID || most <= 0 ? Math.min(Math.max(value, least), most) : value;
  });

  const blendNumber = (values, weights) => {
    const [first] = values;
    return values.every((value) => value > 0) || values.every((value) => value < 0)
      ? first * Math.exp(dot(weights, values.map((value) => Math.log(value / first))))
      : first + dot(weights, values.map((value) => value - first));
  };

  const formatted = (number, format) => {
    const size = Math.abs(number);
    if (!format && size >= 9999.5 && size < 1e15) format = ",.0f";
    if (!format) {
      const short = Number(number.toPrecision(4));
      const plain = !size || (Math.abs(short) >= 1e-4 && size < 1e15);
      return plain ? String(short) : short.toExponential().replace(/(e.)(\d)$/, "$10$2");
    }
    const [, plus, comma, decimals, percent] = format.match(/(\+?)(,?)\.(\d)(%?)/);
    const digits = (percent ? 100 * size : size).toFixed(decimals);
    const grouped = digits.replace(/\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, comma));
    return (number < 0 && Number(digits) ? "-" : plus) + grouped + percent;
  };

  const element = (tag, ...children) => {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  };

  const show = (root, { shared, states, sizes, stencils }, position) => {
    let corners = [[0, 1]];
    position.forEach((index, axis) => {
      corners = corners.flatMap(([state, weight]) =>
        stencils[axis][index].map(([place, share]) => [state * sizes[axis] + place, weight * share]));
    });
    const near = corners.map(([state]) => states[state]), weights = corners.map(([, weight]) => weight);
    const [layout, , labels, texts, templates] = near[0];

    let row = 0, number = 0;
    const rowAt = (i) => blendRow(near.map(([, rows]) => decoded(shared[rows[i]])), weights);
    const numberAt = (i) => blendNumber(near.map((state) => state.at(-1)[i]), weights);
    const path = ([pattern]) => {
      const [head, ...tails] = pattern.split("{}"), rows = tails.map(() => rowAt(row++));
      const moves = rows[0].map((_, i) => head + tails.map((tail, k) => rows[k][i] + tail).join(""));
      return moves.join("").replace(/^L/, "M");
    };
    const reading = ([words, formats]) =>
      words.map((word, i) => (i ? formatted(numberAt(number++), formats[i - 1]) : "") + word).join("");

    root.querySelector(".cp-figure").innerHTML = shared[layout]
      .map((place) => (Array.isArray(shared[place]) ? path(shared[place]) : shared[place])).join("");
    const readings = near.length > 1 ? shared[templates].map(reading) : texts;
    root.querySelector(".cp-readout").replaceChildren(...shared[labels]
      .map((label, i) => element("div", element("span", label), " ", element("b", readings[i]))));
  };

  for (const root of document.querySelectorAll(".cp-explorer:not([data-ready])")) {
    const stored = root.querySelector("script[type='application/json']");
    if (!stored) continue;
    root.dataset.ready = "";
    if (root.previousElementSibling?.matches(".cp-still")) root.previousElementSibling.remove();
    root.hidden = false;
    const inputs = [...root.querySelectorAll("input")];
    let data;
    root.addEventListener("input", () => {
      data ??= JSON.parse(stored.textContent);
      inputs.forEach((input, axis) => {
        input.setAttribute("aria-valuetext", data.texts[axis][input.value]);
        input.closest("label").querySelector("b").textContent = data.texts[axis][input.value];
      });
      show(root, data, inputs.map((input) => input.valueAsNumber));
    });
    // The book's theme turns the page on an arrow key.
    root.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
  }
}
