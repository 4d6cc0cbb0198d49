// The one chart component, on Chart.js. A chart is described as { title, kind, series, x, y, labels }.
// Its kind is "points" or "bars". A series has a label, a tint and data, and may be a line, dashed, or in a stack.

import { FAINT, h, shorten } from "../dom.js";
import Chart from "./chart-library.js";

const PICTURE = { width: 900, height: 520 };

function dataset({ label, tint, data, isLine, isDashed, stack }) {
  const look = isLine ? { showLine: true, pointRadius: 0, borderWidth: 1.8, borderDash: isDashed ? [5, 3] : [] } : { pointRadius: 2, borderWidth: 0 };
  return { label, data, stack, borderColor: tint, backgroundColor: tint, ...look };
}

function configuration({ title, kind, series, x = {}, y = {}, labels, hasKey }, isLarge) {
  const font = { size: isLarge ? 14 : 10 };
  const axis = ({ name, ...range }) => ({ ...range, ticks: { font, color: FAINT, maxRotation: 0, maxTicksLimit: isLarge ? 11 : 4, includeBounds: false, padding: 0 }, title: { display: !!name, text: name, font, padding: 0 } });
  const names = { stacked: true, grid: { display: false }, ticks: { font, padding: 0, autoSkipPadding: -3, callback: (n) => shorten(labels[n], isLarge ? 40 : 11) } };
  const scales = kind === "bars" ? { x: { ...axis(x), stacked: true, suggestedMax: 1 }, y: names } : { x: axis({ beginAtZero: true, ...x }), y: axis({ beginAtZero: true, ...y }) };
  const key = { display: isLarge || !!hasKey, labels: { font, boxWidth: 8, boxHeight: 8, padding: isLarge ? 10 : 4, filter: ({ text }) => !!text } };
  const options = { animation: false, maintainAspectRatio: false, scales, indexAxis: kind === "bars" ? "y" : "x", plugins: { legend: key, title: { display: isLarge, text: title, font: { size: 16 } } } };
  return { type: kind === "bars" ? "bar" : "scatter", data: { labels, datasets: series.map(dataset) }, options: isLarge ? options : { ...options, events: [] } };
}

export class Plot {
  constructor(isLarge = false) {
    Object.assign(this, { isLarge, canvas: h("canvas", { role: "img" }) });
    this.element = h("div", { class: "plot" }, this.canvas);
  }

  show(described) {
    const { type, data, options } = configuration(described, this.isLarge);
    this.canvas.setAttribute("aria-label", described.title);
    if (this.chart?.config.type !== type) {
      this.close();
      this.chart = new Chart(this.canvas, { type, data, options });
    } else Object.assign(this.chart, { data, options }).update();
  }

  close() {
    this.chart?.destroy();
    this.chart = null;
  }
}

// A chart as a PNG file, with its title and key.
export async function pictureOf(described) {
  const { type, data, options } = configuration(described, true);
  const paper = {
    id: "paper",
    beforeDraw: ({ ctx, width, height }) => Object.assign(ctx, { fillStyle: "white" }).fillRect(0, 0, width, height),
  };
  const chart = new Chart(h("canvas", PICTURE), { type, data, options: { ...options, responsive: false }, plugins: [paper] });
  const blob = await new Promise((resolve) => chart.canvas.toBlob(resolve));
  chart.destroy();
  return blob;
}
