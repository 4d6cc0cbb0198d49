// The lesson of the open scenario, or else its description; and the work that a student has handed in.

import { button, fill, h } from "../dom.js";
import { section } from "../minds.js";

const prose = (text) => h("p", { class: "prose" }, text.trim());
const items = (texts) => h("ul", {}, texts.map((text) => h("li", {}, text)));

export class LessonPanel {
  constructor(studio) {
    Object.assign(this, { studio, shown: null });
    this.element = h("details", { class: "lesson", hidden: true });
    this.sheet = h("details", { class: "lesson sheet", hidden: true });
  }

  show({ id, name, lesson, description, prediction }) {
    const content = JSON.stringify([id, lesson, description, prediction]);
    if (content === this.shown) return;
    this.shown = content;
    Object.assign(this.element, { hidden: !lesson && !description, open: true });
    fill(this.element, h("summary", {}, lesson?.title ?? name), lesson ? this.parts(lesson, prediction) : description && prose(description));
  }

  // What there is to notice would give the answer away, so it is folded until a prediction has been made.
  parts({ text, question, answers, notice, steps }, prediction) {
    return [
      prose(text),
      question && section("Predict, before you press Play", prose(question), prediction ? h("p", { class: "prediction" }, `You said: ${prediction}`) : this.answering(answers)),
      notice && h("details", { class: "notice", open: !question || !!prediction }, h("summary", {}, "What to notice"), items(notice)),
      steps && section("What to try", h("ol", {}, steps.map((step, index) => this.step(step, index)))),
    ];
  }

  answering(answers) {
    const { studio } = this;
    const predict = (text) => text.trim() && studio.predict(text.trim());
    if (answers) return h("div", { class: "cluster answers" }, answers.map((answer) => button(answer, () => predict(answer))));
    const box = h("textarea", { rows: 2, "aria-label": "Your prediction" });
    return h("div", {}, box, button("Keep my prediction", () => predict(box.value)));
  }

  step({ text, set, compare }, index) {
    const take = (set || compare) && button("Set this up", () => this.studio.act("take_step", { index }), { class: "link" });
    return h("li", { class: "prose" }, text.trim(), " ", take);
  }

  showSheet({ student, remarks, prediction, changes, runs }) {
    const run = ({ work, lines }) => h("li", {}, lines.map((line) => h("p", {}, line)), button("Replay it", () => this.studio.restore(work, true), { class: "link" }));
    fill(Object.assign(this.sheet, { hidden: false, open: true }),
      h("summary", {}, `Handed in by ${student}`),
      prediction && section("Prediction", prose(prediction)),
      remarks && section("Remarks", prose(remarks)),
      section("Changes", items(changes.length ? changes : ["Nothing was changed."])),
      runs.length > 0 && section("Their runs, as they reported them", h("ol", {}, runs.map(run))));
  }
}
