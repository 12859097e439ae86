// Lists whatever is cut off in any frame of the page, or says that it fits.

// Lengths are rounded to pixels.
const SLACK = 1;

function isOutside(box, left, right) {
  return box.width > 0 && (box.left < left - SLACK || box.right > right + SLACK);
}

function isCutOff(element, width) {
  const box = element.getBoundingClientRect();
  const plot = element.ownerSVGElement?.getBoundingClientRect();
  if (plot) {
    const isAboveOrBelow = box.top < plot.top - SLACK || box.bottom > plot.bottom + SLACK;
    return isOutside(box, plot.left, plot.right) || (box.width > 0 && isAboveOrBelow);
  }
  // This finds text that runs into its neighbour, and whatever would have to be scrolled to.
  const spills = element.clientWidth > 0 && element.scrollWidth > element.clientWidth + SLACK;
  return spills || isOutside(box, 0, width);
}

addEventListener("load", () => {
  const lines = [];
  for (const frame of document.querySelectorAll("iframe")) {
    const width = frame.contentWindow.innerWidth;
    const elements = [...frame.contentDocument.querySelectorAll("body *")];
    const cut = elements.filter((element) => isCutOff(element, width));
    const named = cut.slice(-3).map((element) => `${element.tagName} ${element.textContent.trim().slice(0, 30)}`);
    const verdict = elements.length == 0 ? "is empty" : cut.length == 0 ? "fits" : `cuts off ${named.join(", ")}`;
    lines.push(`${frame.name} at ${width} ${verdict}`);
  }
  document.body.textContent = lines.join("\n");
});
