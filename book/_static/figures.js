// Gives each figure a button that opens it in a window of its own, at full size or fitted to the screen.
addEventListener("DOMContentLoaded", () => {
  const images = document.querySelectorAll(".bd-article .cell_output img:not(.cp-explorer img)");
  if (!images.length) return;
  const viewer = Object.assign(document.createElement("dialog"), { className: "figure-viewer" });
  viewer.ariaLabel = "Enlarged figure";
  viewer.innerHTML = `<form method="dialog"><button type="button" class="size"></button><button>Close</button></form>
    <div tabindex="0" autofocus role="group" aria-label="The figure. The arrow keys move it."><img alt=""></div>`;
  document.body.append(viewer);
  const large = viewer.querySelector("img"), size = viewer.querySelector(".size");

  function fit(whole) {
    viewer.classList.toggle("whole", whole);
    size.textContent = whole ? "Zoom in" : "Fit to screen";
  }
  size.onclick = large.onclick = () => fit(!viewer.classList.contains("whole"));
  // Sphinx takes Escape for itself, to clear the highlights of a search.
  viewer.addEventListener("keydown", (event) => event.key === "Escape" && viewer.close());

  for (const image of images) {
    const frame = Object.assign(document.createElement("div"), { className: "figure-frame" });
    const button = Object.assign(document.createElement("button"), { className: "enlarge", textContent: "Enlarge" });
    image.replaceWith(frame, button);
    frame.append(image);
    button.onclick = image.onclick = () => {
      Object.assign(large, { src: image.src, alt: image.alt });
      fit(innerWidth > image.naturalWidth);
      viewer.showModal();
    };
  }
});
