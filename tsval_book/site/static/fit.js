// A table or equation that is wider than its column would be cut off, so it is drawn smaller.
function shrinkToFit() {
  const parts = [...document.querySelectorAll("section table, section div.math")]
    .filter(part => !part.closest("details:not([open])"));
  parts.forEach(part => (part.style.zoom = ""));
  const ratios = parts.map(part => part.parentElement.clientWidth / part.scrollWidth);
  parts.forEach((part, i) => {
    // Text doesn't shrink quite in proportion, so leave a little room.
    if (ratios[i] < 1) part.style.zoom = 0.97 * ratios[i];
  });
}

// Measuring lays the page out anew, so a burst of events asks for it only once.
let pendingShrink;
function shrinkSoon() {
  clearTimeout(pendingShrink);
  pendingShrink = setTimeout(shrinkToFit, 100);
}

addEventListener("load", () => Promise.resolve(window.MathJax?.startup?.promise).then(shrinkSoon));
addEventListener("resize", shrinkSoon);
addEventListener("toggle", shrinkSoon, {capture: true});
