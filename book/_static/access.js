// Two repairs to the theme's markup, for readers who use a keyboard or a screen reader.
document.addEventListener("DOMContentLoaded", () => {
  // Whatever scrolls must take the focus. The theme decides that once, while solutions are folded.
  const observer = new ResizeObserver((entries) => {
    for (const { target } of entries) {
      target.tabIndex = target.scrollWidth > target.clientWidth ? 0 : -1;
    }
  });
  const boxes = "pre, div.math, .pst-scrollable-table-container";
  document.querySelector("article")?.querySelectorAll(boxes).forEach((box) => observer.observe(box));

  for (const entry of document.querySelectorAll(".citation-list > .citation")) {
    entry.setAttribute("role", "listitem");
  }
});
