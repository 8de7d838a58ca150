// Makes the download menu save files, and adds the whole book's PDF to it and to the sidebar if there is one.
addEventListener("DOMContentLoaded", () => {
  const root = new URL(document.documentElement.dataset.content_root, location);

  function save(name) {
    const link = document.createElement("a");
    link.href = URL.createObjectURL(new Blob([bookDownloads[name]], { type: "application/octet-stream" }));
    link.download = name;
    link.click();
  }

  for (const link of document.querySelectorAll(".btn-download-notebook-button, .btn-download-source-button")) {
    link.download = link.pathname.split("/").pop();
    link.removeAttribute("target");
    // From a folder a browser ignores `download` and shows the file, so its text comes by way of a script.
    if (location.protocol !== "file:") continue;
    link.addEventListener("click", (event) => {
      event.preventDefault();
      const script = document.createElement("script");
      script.src = new URL(`_downloads/${DOCUMENTATION_OPTIONS.pagename}.js`, root);
      script.onload = () => save(link.download);
      script.onerror = () => location.assign(link.href);
      document.head.append(script);
    });
  }

  if (window.bookHasPdf !== true) return;
  const item = (classes, inner) => {
    const made = document.createElement("li");
    made.innerHTML = `<a class="whole-pdf ${classes}">${inner}</a>`;
    made.firstChild.href = new URL("bayesian-loss-models.pdf", root);
    return made;
  };
  const icon = '<i class="fas fa-book"></i>';
  document.querySelector(".whole-book")?.prepend(item("", `${icon}The whole book (.pdf)`));
  const entry = `<span class="btn__icon-container">${icon}</span><span class="btn__text-container">Whole book</span>`;
  document.querySelector(".dropdown-download-buttons ul")?.append(item("btn btn-sm dropdown-item", entry));
});
