// On a phone the contents are drawers, which the theme leaves open over the section that a link has led to.
addEventListener("click", (event) => {
  const link = event.target.closest?.("#pst-primary-sidebar-modal a[href], #pst-secondary-sidebar-modal a[href]");
  link?.closest("dialog").close();
});
