// Files for the user to take away.

import { h } from "../dom.js";

export function saveFile(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// Canvases side by side, each under its title, on a plain ground.
export function savePicture(name, canvases, titles, ground = "white") {
  const ratio = window.devicePixelRatio || 1;
  const [width, top] = [canvases.reduce((sum, canvas) => sum + canvas.width, 0), 28 * ratio];
  const picture = h("canvas", { width, height: top + Math.max(...canvases.map(({ height }) => height)) });
  const pen = picture.getContext("2d");
  pen.fillStyle = ground;
  pen.fillRect(0, 0, picture.width, picture.height);
  Object.assign(pen, { fillStyle: "black", font: `600 ${13 * ratio}px system-ui, sans-serif` });
  let left = 0;
  canvases.forEach((canvas, n) => {
    pen.drawImage(canvas, left, top);
    pen.fillText(titles[n], left + 8 * ratio, 19 * ratio, canvas.width - 16 * ratio);
    left += canvas.width;
  });
  picture.toBlob((blob) => saveFile(name, blob));
}

// A name that a spreadsheet would run as a formula gets an apostrophe before it, as in the results' files.
export function saveTable(name, rows) {
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"` : (value ?? ""));
  saveFile(name, new Blob([rows.map((row) => `${row.map(cell).join(",")}\n`).join("")], { type: "text/csv" }));
}
