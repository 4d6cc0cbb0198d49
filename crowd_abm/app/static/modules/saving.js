// Files for the user to take away.

import { h } from "../dom.js";

export function saveFile(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

// Canvases side by side, each under its title. `legend` is the element whose swatches go below them.
export function savePicture(name, canvases, titles, legend, ground = "white") {
  const ratio = window.devicePixelRatio || 1;
  const [width, top] = [canvases.reduce((sum, canvas) => sum + canvas.width, 0), 28 * ratio];
  const picture = h("canvas", { width, height: 2 * top + Math.max(...canvases.map(({ height }) => height)) });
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
  drawSwatches(pen, [...legend.querySelectorAll(".key:not(:has(.ramp))")], picture.height - 10 * ratio, ratio);
  picture.toBlob((blob) => saveFile(name, blob));
}

function drawSwatches(pen, keys, bottom, ratio) {
  let left = 8 * ratio;
  for (const key of keys) {
    pen.fillStyle = key.querySelector("i").style.background;
    pen.fillRect(left, bottom - 10 * ratio, 10 * ratio, 10 * ratio);
    pen.fillStyle = "black";
    pen.fillText(key.textContent, left + 14 * ratio, bottom);
    left += pen.measureText(key.textContent).width + 28 * ratio;
  }
}

// A name that a spreadsheet would run as a formula gets an apostrophe before it, as in the results' files.
export function saveTable(name, rows) {
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"` : (value ?? ""));
  saveFile(name, new Blob([rows.map((row) => `${row.map(cell).join(",")}\n`).join("")], { type: "text/csv" }));
}
