// The row of live charts. Each can be enlarged, and saved as a picture or as data.

import { button, fill, h } from "../dom.js";
import { chartOf, thinned } from "./chart-kinds.js";
import { Plot, pictureOf } from "./plot.js";
import { saveFile, saveTable } from "./saving.js";

const FILES = { remaining: "people-remaining", diagram: "speed-by-density" };
const MOST_GHOSTS = 2000;
const INTERVAL = 500; // ms between updates while it plays

export class StudyCharts {
  constructor(theatre) {
    Object.assign(this, { theatre, usual: ["remaining", "flow", "use", "diagram"], chosen: null, ghosts: new Map(), figures: [], drawnAt: 0 });
    this.element = h("div", { class: "charts" });
    this.large = new Plot(true);
    const file = (ending) => `${FILES[this.enlarged] ?? this.enlarged}.${ending}`;
    const buttons = [
      button("Save picture", async () => saveFile(file("png"), await pictureOf(chartOf(this.enlarged, this.view)))),
      button("Save data", () => saveTable(file("csv"), chartOf(this.enlarged, this.view).table())),
      button("Close", () => this.dialog.close()),
    ];
    this.dialog = h("dialog", { class: "enlarged", "aria-label": "A chart" }, this.large.element, h("footer", {}, buttons));
  }

  // Those that a lesson has chosen, or else the usual ones and the user's own.
  get names() {
    return this.chosen ?? [...new Set([...this.usual, ...this.theatre.reels.flatMap(({ info }) => Object.keys(info.own_charts ?? {}))])];
  }

  get view() {
    const { reels, time, head, captions, colourBy } = this.theatre;
    const panes = reels.map((reel, pane) => ({ reel, frames: reel.frames.slice(0, reel.indexAt(time) + 1), letter: "AB"[pane], caption: captions[pane] ?? reel.info.label }));
    return { panes, head, colourBy, ghosts: this.ghosts };
  }

  // As pairs of a name and a chart.
  get charts() {
    const { view } = this;
    return view.panes.length ? this.names.map((name) => [name, chartOf(name, view)]).filter(([, chart]) => chart) : [];
  }

  // Earlier runs of the same scenario stay in the diagram, so that they add up to a curve.
  keep(reels, sameScenario) {
    if (!sameScenario) return this.ghosts.clear();
    for (const { info, frames } of reels) {
      const samples = [...(this.ghosts.get(info.label) ?? []), ...thinned(frames.flatMap((frame) => frame.samples))];
      if (samples.length) this.ghosts.set(info.label, samples.slice(-MOST_GHOSTS));
    }
  }

  draw() {
    if (this.element.hidden || (this.theatre.playing && performance.now() - this.drawnAt < INTERVAL)) return;
    const { charts } = this;
    if (charts.length !== this.figures.length) this.build(charts.length);
    charts.forEach(([name, chart], n) => {
      Object.assign(this.figures[n], { name }).title.textContent = chart.title;
      this.figures[n].plot.show(chart);
      if (this.dialog.open && name === this.enlarged) this.large.show(chart);
    });
    this.drawnAt = performance.now();
  }

  build(count) {
    for (const { plot } of this.figures) plot.close();
    this.figures = Array.from({ length: count }, () => ({ title: h("span"), plot: new Plot() }));
    const enlarger = (n) => button("⤢", () => this.enlarge(this.figures[n].name), { "aria-label": `Enlarge chart ${n + 1}`, title: "Enlarge or save" });
    fill(this.element, this.figures.map(({ title, plot }, n) => h("figure", {}, h("figcaption", {}, title, enlarger(n)), plot.element)));
  }

  enlarge(name) {
    this.enlarged = name;
    this.dialog.showModal();
    this.theatre.redraw();
  }
}
