// The live charts, fitted to the scenario. Each can be enlarged, and saved as a picture or as data.

import { Charts, PANE_COLOURS, axes, named, thinned, weidmann } from "../charts.js";
import { INK, button, colour, fill, h, prepare, shorten, swatch } from "../dom.js";
import { stroke, trace } from "../layers.js";
import { savePicture, saveTable } from "./saving.js";

const FILES = ["people-remaining", "flow", "use", "speed-by-density"];
const MOST_DOTS = 600;
const ENLARGED = 1.5; // times, for the letters and lines

export class StudyCharts extends Charts {
  constructor(theatre) {
    super(theatre);
    this.figures = [...this.element.children];
    this.titles = this.canvases.map(() => h("span"));
    this.figures.forEach((figure, n) => {
      fill(figure.firstChild, this.titles[n], button("⤢", () => this.enlarge(n), { "aria-label": `Enlarge chart ${n + 1}`, title: "Enlarge or save" }));
    });
    [this.heading, this.key, this.frame] = [h("h2"), h("div", { class: "cluster" }), h("div", { class: "frame", style: `zoom:${ENLARGED}` })];
    const buttons = [
      button("Save picture", () => savePicture(`${FILES[this.large]}.png`, [this.canvases[this.large]], [this.heading.textContent], this.key)),
      button("Save data", () => saveTable(`${FILES[this.large]}.csv`, this.table(this.large))),
      button("Close", () => this.dialog.close()),
    ];
    this.dialog = h("dialog", { class: "enlarged", "aria-label": "A chart", onclose: () => this.shrink() }, this.heading, this.key, this.frame, h("footer", {}, buttons));
  }

  get isEndless() {
    return this.theatre.reels[0]?.info.period > 0;
  }

  // The frames up to the playhead, by pane.
  get shown() {
    const { reels, time } = this.theatre;
    return reels.map((reel) => reel.frames.slice(0, reel.indexAt(time) + 1));
  }

  get gateUse() {
    const uses = this.theatre.reels.map((reel) => reel.frameAt(this.theatre.time).gate_use ?? {});
    return this.theatre.colourBy === "temperament" && Object.keys(uses[0] ?? {}).length ? uses : null;
  }

  enlarge(chart) {
    this.large = chart;
    this.heading.textContent = this.titles[chart].textContent;
    const names = chart === 2 && this.gateUse ? this.theatre.reels[0].info.names.temperament : this.theatre.captions;
    fill(this.key, names.map((name, n) => swatch(colour(n), name)));
    this.frame.append(this.canvases[chart]);
    this.dialog.showModal();
    this.theatre.redraw();
  }

  shrink() {
    this.figures[this.large].append(this.canvases[this.large]);
    this.theatre.redraw();
  }

  draw() {
    super.draw();
    const titles = [
      "People remaining",
      this.isEndless ? "Flow (1/(m s)) by density" : "Flow out (people/s)",
      this.gateUse ? `Gates${this.gateUse.length > 1 ? " of A and B" : ""} by temperament` : "Use of exits and gates",
      "Speed (m/s) by density",
    ];
    titles.forEach((title, n) => {
      this.titles[n].textContent = title;
      this.canvases[n].setAttribute("aria-label", title);
    });
    if (this.isEndless) this.drawFlowByDensity();
    if (this.gateUse) this.drawGateUse(this.gateUse);
  }

  drawFlowByDensity() {
    const [pen, place] = axes(this.canvases[1], 6, 2.5, "/m²");
    const panes = this.shown.map((frames) => thinned(frames.flatMap((frame) => frame.samples), MOST_DOTS));
    [this.ghosts, ...panes].forEach((points, n) => {
      pen.fillStyle = n ? `${PANE_COLOURS[n - 1]}66` : "#aab3bd55";
      for (const [density, speed] of points) {
        const [x, y] = place(Math.min(density, 6), Math.min(density * speed, 2.5));
        pen.fillRect(x - 1.5, y - 1.5, 3, 3);
      }
    });
    const densities = Array.from({ length: 54 }, (_, n) => (n + 1) / 10);
    stroke(pen, trace([densities.map((density) => place(density, density * weidmann(density)))], [0, 0]), INK, 1.2);
  }

  // A bar for each gate, in the colours of the plan's legend. The panes stand side by side, each on its own scale.
  drawGateUse(panes) {
    const canvas = this.canvases[2];
    const [pen, names] = [prepare(canvas), Object.keys(panes[0])];
    const [row, width] = [Math.min(60, canvas.clientHeight / names.length), (canvas.clientWidth - 46) / panes.length];
    const total = (counts = []) => counts.reduce((sum, count) => sum + count, 0);
    Object.assign(pen, { font: "10px system-ui, sans-serif", textBaseline: "middle", textAlign: "left" });
    names.forEach((name, n) => {
      pen.fillStyle = INK;
      pen.fillText(shorten(name, 8), 0, (n + 0.5) * row);
      panes.forEach((use, pane) => {
        const each = (width - 24) / Math.max(1, ...Object.values(use).map(total));
        let left = 46 + pane * width;
        use[name]?.forEach((count, temperament) => {
          pen.fillStyle = colour(temperament);
          pen.fillRect(left, n * row + 2, count * each, row - 4);
          left += count * each;
        });
        pen.fillStyle = INK;
        pen.fillText(total(use[name]), left + 3, (n + 0.5) * row);
      });
    });
  }

  table(chart) {
    const { reels } = this.theatre;
    const byPane = (header, rowsOf) => [["pane", ...header], ...this.shown.flatMap((frames, pane) => rowsOf(frames, reels[pane]).map((row) => ["AB"[pane], ...row]))];
    if (chart === 0) return byPane(["time", "remaining"], (frames) => frames.map(({ time, series }) => [time, series.remaining]));
    if (chart === 1 && !this.isEndless) return byPane(["time", "flow"], (frames, reel) => frames.map((frame) => [frame.time, this.flow(reel, frame)]));
    if (chart === 2 && this.gateUse) return byPane(["gate", ...reels[0].info.names.temperament], (frames) => Object.entries(frames.at(-1).gate_use).map((entry) => entry.flat()));
    const counts = ({ series }) => [...named(series, "gate:"), ...named(series, "exit:")].map((key) => [key.slice(5), series[key]]);
    if (chart === 2) return byPane(["name", "people"], (frames) => counts(frames.at(-1)));
    return byPane(["density", "speed", "flow"], (frames) => frames.flatMap((frame) => frame.samples).map(([density, speed]) => [density, speed, density * speed]));
  }
}
