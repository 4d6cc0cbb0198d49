// Small helpers that all scripts share. Text always goes in as text, never as markup.

// Okabe and Ito's colours and a cut of viridis, both safe for the colour-blind.
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555", "#999933"];
const SPEED_COLOURS = ["#440154", "#46327e", "#365c8d", "#277f8e", "#1fa187", "#4ac16d", "#8bd646", "#d0c81c"];
const TOP_SPEED = 1.6;
const LEVEL_COLOURS = ["#ffffff", "#dbe9f6", "#9ecae1", "#fdd27a", "#f0704a", "#7a1a55"];
const INK = "#1c2530";
const FAINT = "#5b6673";
const NONE = 255;

// Beyond those eight, hues step round by the golden angle, so that none comes twice.
const furtherColour = (index) => `#${[0, 2, 4].map((turn) => Math.round(105 + 35 * (index % 3) + 70 * Math.cos(2.39996 * index + (turn * Math.PI) / 3)).toString(16).padStart(2, "0")).join("")}`;
const colour = (index) => COLOURS[index] ?? furtherColour(index);
const clamp = (value, low, high) => Math.min(high, Math.max(low, value));
const words = (name) => name.replaceAll("_", " ");
const fixed = (value, digits = 2) => (value === null ? "–" : (Math.abs(value) < 0.5 * 10 ** -digits ? 0 : value).toFixed(digits));
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

function build(element, properties, children) {
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on") || name === "value" || name === "checked") element[name] = value;
    else if (name.startsWith("aria-")) element.setAttribute(name, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}
const h = (tag, properties = {}, ...children) => build(document.createElement(tag), properties, children);
const svg = (tag, properties = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), properties, children);
const fill = (element, ...children) => (element.replaceChildren(), build(element, {}, children));
const button = (label, onclick, properties = {}) => h("button", { type: "button", onclick, ...properties }, label);
const swatch = (background, label) => h("span", { class: "key" }, h("i", { style: `background:${background}` }), label);

// Sizes a canvas to its box and clears it. Returns its pen, in CSS pixels.
function prepare(canvas) {
  const ratio = (window.devicePixelRatio || 1) * (canvas.currentCSSZoom ?? 1);
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * ratio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  return pen;
}

// The largest of 1, 2, 5, 10, ... that is not above a value.
function roundStep(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((factor) => factor * power <= value * (1 + 1e-9));
}

export { COLOURS, FAINT, INK, button, clamp, colour, fill, fixed, h, prepare, roundStep, shorten, svg, swatch };
