// Passing work on: as a link, as a lesson, handed in, or assessed.

import { button, fill, h } from "../dom.js";
import { pictureOf } from "./plot.js";
import { saveFile } from "./saving.js";

const field = (label, input) => h("label", { class: "field" }, label, input);

export class Sharing {
  constructor(studio) {
    Object.assign(this, { studio, dialog: h("dialog", { class: "asking" }) });
    this.element = h("div", { class: "cluster sharing" }, button("Link", () => this.offerLink()), button("Save as a lesson", () => this.offerLesson()), button("Hand in", () => this.offerHandIn()), button("Assess", () => this.offerAssessment()));
  }

  // `request` gives the name of a request, its details and its files. What is typed stays if that is refused.
  ask(title, fields, request) {
    const problem = h("p", { class: "fault", role: "alert" });
    const save = async () => {
      const [name, details, buffers] = await request();
      const file = await this.studio.request(name, details, { buffers, doing: "Saving…", onError: (text) => fill(problem, text) });
      if (!file) return;
      saveFile(file.name, new Blob([file.content]));
      this.dialog.close();
    };
    this.open(title, [fields, problem], request && button("Save the file", save, { class: "primary" }));
  }

  open(title, content, action) {
    const footer = h("footer", {}, button("Close", () => this.dialog.close()), action);
    fill(this.dialog, h("h2", {}, title), content, footer).setAttribute("aria-label", title);
    this.dialog.showModal();
  }

  offerAssessment() {
    const typed = { limit: "", travel: "", seeds: "10", ...this.limits };
    const boxes = Object.fromEntries(Object.entries(typed).map(([key, value]) => [key, h("input", { type: "text", inputmode: "decimal", value })]));
    const advice = h("p", { class: "advice" }, "The plan is run as drawn, and with each exit or stair lost in turn. The preset design takes the place of measured. You get a report to print.");
    const start = () => {
      this.limits = Object.fromEntries(Object.entries(boxes).map(([key, { value }]) => [key, value.trim()]));
      this.dialog.close();
      this.studio.downloading.start("start_assessment", this.limits, "Assessing…");
    };
    const fields = [field("The most seconds to get out", boxes.limit), field("The most metres to an exit", boxes.travel), field("Runs of each case", boxes.seeds)];
    this.open("Assess this plan", [fields, advice], button("Start", start, { class: "primary" }));
  }

  offerLink() {
    const box = h("textarea", { rows: 4, readonly: true, value: location.href, onfocus: () => box.select() });
    const advice = h("p", { class: "advice" }, "Whoever opens it gets the same scenario, settings and seed, and so the same run.");
    this.ask("A link to this run", this.studio.state.link ? [field("Copy this address", box), advice] : h("p", {}, "This work is too large for a link, or is a replay. Download it, and pass on the file."));
  }

  offerLesson() {
    const { state, theatre } = this.studio;
    const { title = state.name, text = "", question = "", answers = [], controls = [] } = state.lesson ?? {};
    const boxes = { title: h("input", { type: "text", value: title }), text: h("textarea", { rows: 4, value: text }), question: h("textarea", { rows: 2, value: question }), answers: h("textarea", { rows: 2, value: answers.join("\n") }) };
    const ticks = new Map();
    const tick = ({ key, label }) => h("label", {}, ticks.set(key, h("input", { type: "checkbox", checked: controls.includes(key) })).get(key), label);
    const groups = state.controls[0].map((group) => h("details", { open: group.controls.some(({ key }) => controls.includes(key)) }, h("summary", {}, group.title), group.controls.map(tick)));
    const lesson = () => ({
      ...Object.fromEntries(Object.entries(boxes).map(([key, { value }]) => [key, value.trim()])),
      answers: boxes.answers.value.split("\n").map((line) => line.trim()).filter(Boolean),
      controls: [...ticks].filter(([, { checked }]) => checked).map(([key]) => key),
      charts: theatre.charts.names.slice(0, 8),
      colour: theatre.colourBy.replace(/^own:/, ""),
      overlays: [...theatre.overlays],
      in_3d: theatre.solid.active,
    });
    const fields = [field("Title", boxes.title), field("Text", boxes.text), field("A question to predict", boxes.question), field("Answers to pick from, one on each line", boxes.answers)];
    this.ask("Save this view as a lesson", [fields, h("h3", {}, "The controls to show. With none ticked, all are shown."), groups], () => ["save_lesson", { lesson: lesson() }, []]);
  }

  offerHandIn() {
    const { state, theatre, history } = this.studio;
    const [student, remarks] = [h("input", { type: "text", value: this.student ?? "" }), h("textarea", { rows: 4 })];
    const advice = h("p", { class: "advice" }, "The file has your prediction, your changes, your finished runs of this scenario, and the charts as they are now.");
    this.ask("Hand in your work", [field("Your name", student), field("What did you find?", remarks), advice], async () => {
      const charts = theatre.charts.charts.map(([, chart]) => chart);
      const pictures = await Promise.all(charts.map(async (chart) => (await pictureOf(chart)).arrayBuffer()));
      this.student = student.value.trim();
      return ["hand_in", { student: this.student, remarks: remarks.value, runs: history.of(state.name), titles: charts.map(({ title }) => title) }, pictures];
    });
  }
}
