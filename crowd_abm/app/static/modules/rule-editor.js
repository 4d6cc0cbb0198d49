// The rule editor: one rule base's rules and terms, and the Markov matrices and rates. A change shows at the same moment of the run.

import { button, fill, h } from "../dom.js";
import { percent } from "../minds.js";
import { Form } from "./form.js";
import { TermPlot } from "./term-plot.js";

const FIRST_BASES = ["avoid_speed", "following"];
const fault = () => h("p", { class: "fault", role: "alert" });

export class RuleEditor {
  constructor(studio) {
    Object.assign(this, { studio, rows: [], plots: [], bases: [], turn: 0 });
    this.list = h("select", { "aria-label": "Rule base", onchange: () => this.open(this.list.value) });
    [this.body, this.chainFault, this.problem] = [h("div"), fault(), fault()];
    const onError = (text) => fill(this.chainFault, text);
    this.chains = new Form((key, value, pane) => studio.request("change", { pane, key, value }, { keepsPlace: true, onError }));
    this.chainPart = h("section", {}, h("h3", {}, "Markov matrices and rates"), this.chainFault, this.chains.element);
    this.basePart = h("section", {}, h("h3", {}, "Fuzzy rules"), this.list, this.body);
    const compare = button("Compare with the original", () => studio.request("compare_with_original", {}, { keepsPlace: true }));
    this.element = h("div", { class: "rule-editor", hidden: true }, h("h2", {}, "Rules"), compare, this.problem, this.chainPart, this.basePart);
  }

  get active() {
    return !this.element.hidden;
  }

  // Fetches the rules anew if the work has changed. What is typed and refused stays until it has.
  async update() {
    const { state, theatre, call } = this.studio;
    const [{ pane }, turn] = [theatre, ++this.turn];
    if (!this.active || (this.work === state.work && this.pane === pane)) return;
    const reply = await call("rule_bases", { pane }).catch((error) => ({ bases: [], chains: [], problem: state.problem || error.message }));
    if (turn !== this.turn) return;
    Object.assign(this, { work: state.work, pane, bases: reply.bases });
    fill(this.problem, reply.problem ?? (reply.bases.length + reply.chains.length ? "" : "This walking model has no rules or matrices."));
    fill(this.chainFault);
    this.chains.show([{ controls: reply.chains }], pane);
    [this.chainPart.hidden, this.basePart.hidden] = [!reply.chains.length, !reply.bases.length];
    this.open(this.base?.name);
  }

  // `text` is that of a rule to put the cursor in.
  open(name, text) {
    this.base = [name, ...FIRST_BASES].map((own) => this.bases.find((base) => base.name === own)).find(Boolean) ?? this.bases[0];
    if (!this.base) return;
    const focused = [...this.body.querySelectorAll("textarea, circle")].indexOf(document.activeElement);
    const typed = this.rows.find(({ box, text }) => box === document.activeElement && box.value !== text && box.value !== box.sent)?.box.value;
    fill(this.list, this.bases.map((base) => h("option", { value: base.name, selected: base === this.base }, `${base.name}${base.is_edited ? " (edited)" : ""}`)));
    this.build(this.base, this.pane);
    const again = text ? this.rows.find((row) => row.text === text)?.box : this.body.querySelectorAll("textarea, circle")[focused];
    again?.focus({ preventScroll: !text });
    if (typed !== undefined && !text && again) again.value = typed;
    this.follow();
  }

  // Everything here is bound to the base and the pane that it was built for.
  build({ name, remark, is_edited: isEdited, rules, variables }, pane) {
    const [rows, general, list] = [[], fault(), h("div")];
    const send = async (details, place) => {
      const sent = rows.filter(({ box }) => box.value.trim());
      const reply = await this.studio.request("edit_rules", { pane, base: name, ...details }, { keepsPlace: true });
      for (const own of this.body.querySelectorAll(".fault")) fill(own);
      for (const { rule, text } of reply?.faults ?? []) (sent[rule]?.fault ?? place).append(`${text} `);
    };
    const commit = (row) => {
      row.box.sent = row.box.value;
      send({ texts: rows.map(({ box }) => box.value.trim()).filter(Boolean) }, row.fault);
    };
    const add = (text) => {
      const row = this.row(text, rows.length + 1, commit);
      rows.push(row);
      list.append(row.element);
      return row;
    };
    for (const text of rules) add(text);
    this.rows = rows;
    this.plots = variables.map((variable) => {
      const plot = new TermPlot(variable, (term, shape) => send({ term: { side: variable.side, variable: variable.name, name: term, shape } }, plot.fault));
      return plot;
    });
    const buttons = h("div", { class: "cluster" }, button("Add a rule", () => add("").box.focus()), isEdited && button("Put this base back", () => send({}, general)));
    const advice = h("p", { class: "advice" }, "Enter applies a rule, and an empty one is taken out. Drag a term or its corners.");
    fill(this.body, remark && h("p", { class: "advice" }, remark), list, buttons, general, advice, this.plots.map(({ element }) => element));
  }

  row(text, number, commit) {
    const row = { text, strength: h("b"), fault: fault() };
    const onkeydown = (event) => {
      if (event.key !== "Enter") return;
      event.preventDefault();
      commit(row);
    };
    const onchange = () => row.box.isConnected && row.box.value !== row.box.sent && commit(row);
    row.box = h("textarea", { rows: 2, spellcheck: "false", "aria-label": `Rule ${number}`, value: text, onkeydown, onchange });
    row.element = h("div", { class: "rule" }, row.strength, row.box, row.fault);
    return row;
  }

  // Shows how strongly each rule fires for the watched person.
  follow() {
    const { watched, inspector } = this.studio.theatre;
    const reading = this.active && watched?.[0] === this.pane ? inspector.mind?.thought.rules?.[this.base?.name] : null;
    for (const { text, strength } of this.rows) {
      const fired = reading?.fired[reading.texts.indexOf(text)];
      strength.textContent = fired ? percent(fired.strength) : "";
    }
    for (const plot of this.plots) plot.mark(plot.side === "inputs" ? reading?.inputs[plot.name]?.value : null);
  }
}
