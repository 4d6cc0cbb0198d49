// The settings panel. controls.py says which controls there are.

function control({ key, label, value, unit, help, options, ge, le, whole }, change) {
  const name = h("span", {}, label, unit && h("small", {}, ` ${unit}`));
  const field = (input, ...more) => h("div", { class: "control", title: help }, h("label", {}, name, input), more);
  const send = (event) => change(key, event.target.value);
  if (options) return field(h("select", { onchange: send }, options.map((option) => h("option", { selected: option === value }, option))));
  if (typeof value === "boolean") return field(h("input", { type: "checkbox", checked: value, onchange: (event) => change(key, event.target.checked) }));
  if (Array.isArray(value)) {
    const rows = (text) => text.trim().split("\n").map((line) => line.trim().split(/[\s,;]+/));
    const text = value.map((row) => row.join("  ")).join("\n");
    return h("label", { class: "control matrix", title: help }, name, h("textarea", { rows: value.length, value: text, onchange: (event) => change(key, rows(event.target.value)) }));
  }
  const box = h("input", { type: "text", inputmode: "decimal", value, onchange: send });
  if (ge === undefined) return field(box);
  const step = whole ? 1 : roundStep((le - ge) / 100);
  const slider = h("input", { type: "range", min: ge, max: le, step, value, "aria-label": `${label} slider`, oninput: () => (box.value = slider.value), onchange: send });
  return field(box, slider);
}

class Settings {
  constructor(act) {
    Object.assign(this, { act, pane: 0, opened: new Map(), element: h("aside", { class: "settings", "aria-label": "Settings" }) });
  }

  show(panes = this.panes) {
    this.panes = panes;
    this.pane = Math.min(this.pane, Math.max(0, panes.length - 1));
    const change = (key, value) => this.act("change", { pane: this.pane, key, value });
    const tabs = panes.length > 1 && h("div", { class: "group tabs" }, ["A", "B"].map((label, pane) =>
      button(label, () => ((this.pane = pane), this.show()), { "aria-pressed": pane === this.pane, "aria-label": `Settings of ${label}` })));
    const groups = (panes[this.pane] ?? []).map(({ title, controls, open, reset }) =>
      h("details", { open: this.opened.get(title) ?? !!open, ontoggle: (event) => this.opened.set(title, event.target.open) },
        h("summary", {}, title), controls.map((each) => control(each, change)), reset && button("Back to the defaults", () => change(reset, {}))));
    const { scrollTop } = this.element;
    fill(this.element, tabs, tabs && h("p", { class: "advice" }, this.pane ? "What you change here applies to B alone." : "B is the same as A, but for what you change in B."), groups);
    this.element.scrollTop = scrollTop;
  }
}
