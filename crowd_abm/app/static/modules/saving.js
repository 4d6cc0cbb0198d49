// Files for the user to take away.

import { h } from "../dom.js";

export function saveFile(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

const [LINE, MARGIN, RAMP] = [18, 8, 80]; // pixels

// Panes side by side. Each has a `canvas`, a `title`, and the element with its `key`.
export function savePicture(name, panes) {
  const picture = h("canvas");
  const pen = picture.getContext("2d");
  const font = "600 13px system-ui, sans-serif";
  pen.font = font;
  const laidOut = panes.map(({ canvas, title, key }) => ({
    canvas,
    title: inLines(pen, title.split(" ").map((text) => ({ text })), canvas.clientWidth, 4),
    key: inLines(pen, [...key.querySelectorAll(".key")].flatMap(piecesOf), canvas.clientWidth, 10),
  }));
  const [top, below] = ["title", "key"].map((part) => MARGIN + LINE * Math.max(...laidOut.map((pane) => pane[part].at(-1)?.line + 1 || 0)));
  const [ratio, tall] = [window.devicePixelRatio || 1, Math.max(...panes.map(({ canvas }) => canvas.clientHeight))];
  Object.assign(picture, { width: ratio * panes.reduce((sum, { canvas }) => sum + canvas.clientWidth, 0), height: ratio * (top + tall + below) });
  Object.assign(pen, { font, fillStyle: "#e6eaef" }).fillRect(0, 0, picture.width, picture.height);
  pen.scale(ratio, ratio);
  for (const { canvas, title, key } of laidOut) {
    pen.drawImage(canvas, 0, top, canvas.clientWidth, canvas.clientHeight);
    for (const piece of title) drawPiece(pen, piece, 0);
    for (const piece of key) drawPiece(pen, piece, top + tall);
    pen.translate(canvas.clientWidth, 0);
  }
  picture.toBlob((blob) => saveFile(name, blob));
}

// A swatch is one piece, and a ramp is its lower end and then its colours with its upper end.
function piecesOf(key) {
  const { style, classList } = key.querySelector("i");
  const tints = style.background.match(/rgb\([^)]*\)/g);
  return classList.contains("ramp") ? [{ text: key.firstChild.textContent }, { tints, width: RAMP, text: key.lastChild.textContent }] : [{ tints, width: 10, text: key.title || key.textContent }];
}

function inLines(pen, pieces, room, gap) {
  let [left, line] = [MARGIN, 0];
  return pieces.map((piece) => {
    const width = (piece.tints ? piece.width + 4 : 0) + pen.measureText(piece.text).width;
    if (left > MARGIN && left + width > room - MARGIN) [left, line] = [MARGIN, line + 1];
    left += width + gap;
    return { ...piece, left: left - width - gap, line, room };
  });
}

function drawPiece(pen, { text, tints = [], width, left, line, room }, top) {
  const [bottom, start] = [top + LINE * (line + 1), tints.length ? left + width + 4 : left];
  tints.forEach((tint, n) => {
    Object.assign(pen, { fillStyle: tint }).fillRect(left + (n * width) / tints.length, bottom - 10, width / tints.length, 10);
  });
  Object.assign(pen, { fillStyle: "black" }).fillText(text, start, bottom, room - MARGIN - start);
}

// A name that a spreadsheet would run as a formula gets an apostrophe before it, as in the results' files.
export function saveTable(name, rows) {
  const cell = (value) => (typeof value === "string" ? `"${value.replace(/^\s*[=+\-@]/, "'$&").replaceAll('"', '""')}"` : (value ?? ""));
  saveFile(name, new Blob([rows.map((row) => `${row.map(cell).join(",")}\n`).join("")], { type: "text/csv" }));
}
