// The results of the runs so far, and the spread over many seeds.

import { button, fill, fixed, h } from "../dom.js";
import { shelteredIn } from "../stage.js";
import { PANE_COLOURS } from "./chart-kinds.js";
import { atMost, distinguishing } from "./differences.js";
import { Plot } from "./plot.js";
import { saveTable } from "./saving.js";
import { newId } from "./storage.js";

const FIRST_SHOWN = 20;
const MOST_FACTS = 5;
const POLL_INTERVAL = 700; // ms

function outcomeOf({ series, stuck, time }, isEndless) {
  if (series.evacuation_time !== null) return `${fixed(series.evacuation_time, 1)} s${shelteredIn(series).map(([count, where]) => `, with ${count} ${where}`).join("")}`;
  return isEndless ? `walked for ${fixed(time, 0)} s` : `${series.remaining} ${series.incapacitated === series.remaining ? "incapacitated" : stuck ? "stuck" : "left inside"} at ${fixed(time, 0)} s`;
}

function spreadOf({ times, mean, half }) {
  const unfinished = times.filter((time) => time === null).length;
  if (unfinished) return `people remained in ${unfinished} of ${times.length} runs, so there is no mean`;
  if (times.length < 2) return "…";
  return `${fixed(mean, 1)} ± ${fixed(half, 1)} s, from ${fixed(Math.min(...times), 1)} to ${fixed(Math.max(...times), 1)}`;
}

const seedsDone = ({ panes }) => panes.at(-1).times.length;
const isWhole = ({ spread }) => !spread || seedsDone(spread) === spread.seeds;
const resultsOf = ({ outcomes, spread }) => outcomes ?? spread.panes.map(spreadOf);
const seedsOf = ({ seed, spread }) => (spread ? `${seedsDone(spread)} of ${spread.seeds} seeds; ± is the 95% interval of the mean` : `seed ${seed}`);
const signature = ({ name, labels, facts, seed, spread }) => JSON.stringify([name, labels, facts, seed, !spread]);

// There is no verdict before the end: whoever looks after each seed will at some point see what chance has made.
function differenceOf(entry) {
  const { mean = null, half = null } = entry.spread?.difference ?? {};
  if (mean === null || half === null) return [];
  const verdict = Math.abs(mean) > half ? "That is more than chance." : "That may be chance.";
  return [`B takes ${fixed(Math.abs(mean), 1)} ± ${fixed(half, 1)} s ${mean > 0 ? "longer" : "less"}. ${isWhole(entry) ? verdict : "A verdict needs all the seeds."}`];
}

function dots({ panes }) {
  const series = panes.map(({ times }, pane) => ({ tint: `${PANE_COLOURS[pane]}aa`, data: times.filter((time) => time !== null).map((x) => ({ x, y: -pane })) }));
  return { title: "The time of each run", kind: "points", series, x: { beginAtZero: false }, y: { display: false, min: 0.5 - panes.length, max: 0.5 } };
}

// An entry has the `work` that it came from, `labels` and `facts` for each pane, and either `outcomes` or a `spread`.
export class History {
  constructor(studio) {
    Object.assign(this, { studio, entries: [], running: null, showsAll: false, plots: new Map() });
    this.runner = button("Run 20 seeds", () => this.runSeeds());
    this.list = h("ol", { reversed: true });
    this.saver = button("Save table", () => this.save());
    this.more = button("", () => Object.assign(this, { showsAll: true }).show(), { class: "link" });
    this.element = h("details", { class: "history", open: true }, h("summary", {}, "Runs"), h("div", { class: "cluster" }, this.runner, this.saver), this.list, this.more);
    this.show();
  }

  async restore() {
    this.entries = (await this.studio.shelf.all("runs")).map((entry) => ({ facts: entry.labels.map(() => []), ...entry }));
    this.show();
  }

  // Of the same run made twice, the later stays, unless it was cut short.
  keep(entry) {
    const twins = this.entries.filter((other) => other !== entry && signature(other) === signature(entry));
    const isSpare = !isWhole(entry) && (!seedsDone(entry.spread) || twins.some(isWhole));
    if (!this.entries.includes(entry)) this.entries.unshift(entry);
    if (!isSpare) this.store(entry);
    for (const spare of isSpare ? [entry] : twins) this.remove(spare);
    this.show();
  }

  store(entry) {
    this.studio.shelf.put("runs", entry).catch((error) => this.studio.cannotKeep(error));
  }

  remove(entry) {
    this.entries = this.entries.filter((other) => other !== entry);
    this.studio.shelf.remove("runs", entry.id);
  }

  get present() {
    const { state, theatre } = this.studio;
    const labels = theatre.reels.map(({ info }, pane) => `${state.isCompared ? `${"AB"[pane]}: ` : ""}${info.label}, ${info.radius.length} people`);
    const facts = state.facts.map((own) => own.filter((fact) => !/^number of people \d+$/.test(fact)));
    return { id: newId(), time: Date.now(), work: state.work, name: state.name, labels, facts, seed: theatre.reels[0]?.info.seed };
  }

  addFinished() {
    this.keep({ ...this.present, outcomes: this.studio.theatre.reels.map((reel) => outcomeOf(reel.last, reel.info.period > 0)) });
  }

  async runSeeds() {
    const { theatre } = this.studio;
    if (this.running) return theatre.ask("stop_seeds");
    await theatre.settingUp;
    const entry = this.present;
    this.running = entry;
    try {
      entry.spread = (await theatre.call("run_seeds")).seeds;
      this.entries.unshift(entry);
      while (entry.spread.running) {
        this.show();
        await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL));
        const before = seedsDone(entry.spread);
        entry.spread = (await theatre.call("status")).seeds;
        if (seedsDone(entry.spread) > before) this.store(entry);
      }
      if (entry.spread.problem) theatre.tell(entry.spread.problem);
    } catch (error) {
      theatre.tell(error.message);
    }
    this.running = null;
    if (entry.spread) this.keep(entry);
    else this.show();
  }

  // By entry and pane: a label that says what sets it apart from the other runs of its scenario.
  labelled(most) {
    const labels = new Map();
    for (const kin of Map.groupBy(this.entries, ({ name }) => name).values()) {
      const own = distinguishing(kin.flatMap(({ facts }) => facts));
      for (const entry of kin) labels.set(entry, entry.labels.map((label) => [label, ...atMost(own.shift(), most)].join(", ")));
    }
    return labels;
  }

  // The runs of one scenario, from the first on, as a student hands them in.
  of(name) {
    const labels = this.labelled(Number.POSITIVE_INFINITY);
    const lines = (entry) => [...resultsOf(entry).map((result, pane) => `${labels.get(entry)[pane].slice(0, 2000)}: ${result}`), ...differenceOf(entry), seedsOf(entry)];
    return this.entries.filter((entry) => entry.name === name).map((entry) => ({ work: entry.work, lines: lines(entry) })).reverse();
  }

  show() {
    const [shown, labels] = [this.showsAll ? this.entries : this.entries.slice(0, FIRST_SHOWN), this.labelled(MOST_FACTS)];
    this.runner.textContent = this.running ? "Stop the seeds" : "Run 20 seeds";
    this.saver.hidden = !this.entries.length;
    Object.assign(this.more, { hidden: shown.length === this.entries.length, textContent: `Show all ${this.entries.length} runs` });
    for (const [entry, plot] of this.plots) if (!shown.includes(entry) && this.plots.delete(entry)) plot.close();
    const focused = [...this.list.querySelectorAll("button")].indexOf(document.activeElement);
    fill(this.list, shown.map((entry) => this.item(entry, labels.get(entry)))).start = this.entries.length;
    for (const [{ spread }, plot] of this.plots) plot.show(dots(spread));
    this.list.querySelectorAll("button")[focused]?.focus();
  }

  item(entry, labels) {
    const back = button("Go back to it", () => this.studio.restore(entry.work), { class: "link" });
    const lines = resultsOf(entry).map((result, pane) => h("p", {}, `${labels[pane]}: `, h("b", {}, result)));
    if (entry.spread && seedsDone(entry.spread) > 1 && !this.plots.has(entry)) this.plots.set(entry, new Plot());
    return h("li", {}, lines, this.plots.get(entry)?.element, differenceOf(entry).map((text) => h("p", {}, text)), h("p", { class: "advice" }, `${entry.name}, ${seedsOf(entry)}. `, back));
  }

  save() {
    const labelled = this.labelled(Number.POSITIVE_INFINITY);
    const rows = this.entries.toReversed().flatMap((entry) => {
      const { name, seed, outcomes, spread } = entry;
      return labelled.get(entry).flatMap((label, pane) =>
        spread ? spread.panes[pane].times.map((time, n) => [name, label, String(BigInt(seed) + BigInt(n)), time, time === null ? "people remained" : ""])
          : [[name, label, seed, /^[\d.]+ s/.test(outcomes[pane]) ? Number.parseFloat(outcomes[pane]) : null, outcomes[pane]]]);
    });
    saveTable("runs.csv", [["scenario", "run", "seed", "evacuation_time", "outcome"], ...rows]);
  }
}
