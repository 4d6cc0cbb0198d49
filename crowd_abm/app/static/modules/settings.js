// The column of settings: which pane they are for, and the controls. A lesson may show only a few of them.

import { button, fill, h } from "../dom.js";
import { distinguishing } from "./differences.js";
import { Form } from "./form.js";
import { RuleEditor } from "./rule-editor.js";

const PANE_ADVICE = ["B is the same as A, but for what you change or draw in B.", "What you change or draw now applies to B alone."];
const OWN_PLAN = "B has its own plan and people. It follows A in all else that you have not changed in B.";

export class Settings {
  constructor(studio) {
    Object.assign(this, { studio, showsAll: false, rules: new RuleEditor(studio) });
    this.form = new Form((key, value, pane) => studio.act("change", { pane, key, value }));
    this.tabs = ["A", "B"].map((label, pane) => button(label, () => studio.selectPane(pane), { "aria-label": `Settings of ${label}` }));
    [this.advice, this.differences] = [h("p", { class: "advice" }), h("details", { class: "advice differences" })];
    this.paneChoice = h("div", { hidden: true }, h("div", { class: "group tabs" }, this.tabs), this.advice, this.differences);
    this.nothing = h("p", { class: "advice", hidden: true }, "The settings appear once the plan has a room, an exit and a crowd.");
    this.more = button("Show all settings", () => Object.assign(this, { showsAll: true }).show(), { class: "link all-settings", hidden: true });
    this.usual = h("div", {}, this.nothing, this.form.element, this.more);
    this.element = h("aside", { class: "settings", "aria-label": "Settings" }, this.paneChoice, this.rules.element, this.usual);
  }

  show() {
    const [{ controls, facts, lesson, hasTwoPlans }, { pane }] = [this.studio.state, this.studio.theatre];
    this.paneChoice.hidden = controls.length < 2;
    for (const tab of this.tabs) tab.setAttribute("aria-pressed", tab === this.tabs[pane]);
    this.advice.textContent = !pane && hasTwoPlans ? OWN_PLAN : PANE_ADVICE[pane];
    const lines = distinguishing(facts).flatMap((own, side) => own.map((fact) => h("p", {}, `${"AB"[side]}: ${fact}`)));
    fill(this.differences, h("summary", {}, "All that differs"), lines).hidden = !lines.length;
    this.nothing.hidden = controls[pane].length > 0;
    const few = !this.showsAll && lesson?.controls;
    this.more.hidden = !few;
    this.form.show(few ? chosen(controls[pane], few) : controls[pane], pane);
    this.rules.update();
  }

  showRules(active) {
    [this.rules.element.hidden, this.usual.hidden] = [!active, active];
    this.element.classList.toggle("wide", active);
    if (active) this.element.scrollIntoView({ block: "start" });
    return this.rules.update();
  }
}

function chosen(groups, keys) {
  return groups.map(({ title, controls }) => ({ title, open: true, controls: controls.filter(({ key }) => keys.includes(key)) })).filter(({ controls }) => controls.length);
}
