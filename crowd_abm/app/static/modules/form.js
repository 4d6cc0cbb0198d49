// Controls as Python describes them. They are updated in place, so that the keyboard keeps its focus.

import { button, fill, h, roundStep } from "../dom.js";

// With a decimal point or comma. Anything else is NaN.
export const typedNumber = (text) => (text.trim() ? Number(text.replace(",", ".")) : Number.NaN);

// Whether someone has typed into a box, and not sent it yet.
export const isDirty = (input) => input?.committed !== undefined && input.value !== input.committed;

const asText = (value) => (Array.isArray(value) ? value.map((row) => row.join("  ")).join("\n") : String(value));

// A comma is a decimal one only in a row that has no point, and something else between its numbers.
const cellsOf = (line) =>
  /\.|^[^\s;]+$/.test(line) ? line.split(/[\s,;]+/) : line.split(/\s*;\s*|,\s+|\s+/).map((cell) => cell.replace(",", "."));

function inputsOf({ key, label, value, options, text, lines, ge, le, whole }, change) {
  const send = (read) => ({ target }) => {
    target.committed = target.value;
    change(key, read(target));
  };
  const onchange = send((target) => target.value);
  const ontyped = (event) => isDirty(event.target) && onchange(event); // it may have been sent already
  if (options) return [h("select", { onchange }, options.map((option) => h("option", { value: option }, option)))];
  if (typeof value === "boolean") return [h("input", { type: "checkbox", onchange: send((target) => target.checked) })];
  if (Array.isArray(value)) {
    const rows = (target) => target.value.trim().split("\n").map((line) => cellsOf(line.trim()));
    return [h("textarea", { rows: value.length, onchange: (event) => isDirty(event.target) && send(rows)(event) })];
  }
  if (lines) return [h("textarea", { rows: lines, wrap: "off", onchange: ontyped })];
  const box = h("input", { type: "text", inputmode: text ? null : "decimal", class: text && "words", onchange: ontyped });
  if (ge === undefined) return [box];
  const mirror = ({ target }) => Object.assign(box, { value: target.value, committed: target.value });
  const step = whole ? 1 : roundStep((le - ge) / 100);
  return [box, h("input", { type: "range", min: ge, max: le, step, "aria-label": `${label} slider`, oninput: mirror, onchange })];
}

export class Form {
  constructor(change) {
    Object.assign(this, { change, element: h("div", { class: "form" }), inputs: new Map(), opened: new Map(), shape: null });
  }

  // A group has `controls`, and perhaps a `title`, under which it folds, and the key that a `reset` empties.
  // The controls are bound to a `subject`, which each change is sent with. What is half typed goes to the old one.
  show(groups, subject) {
    const focused = document.activeElement;
    if (JSON.stringify(subject) !== JSON.stringify(this.subject) && this.element.contains(focused) && isDirty(focused)) focused.onchange({ target: focused });
    this.subject = subject;
    const shape = JSON.stringify([groups, subject], (key, value) => (key === "value" ? Array.isArray(value) || typeof value === "boolean" : value));
    if (shape !== this.shape) this.build(groups);
    this.shape = shape;
    for (const { key, value } of groups.flatMap(({ controls }) => controls)) {
      for (const input of this.inputs.get(key)) {
        if (input.type === "checkbox") input.checked = value;
        else if (input !== document.activeElement || !isDirty(input) || input.type === "range") {
          if (input.value !== asText(value)) input.value = asText(value);
          input.committed = input.value;
        }
      }
    }
  }

  // The focus, and whatever is being typed, go over to the new input of the same key.
  build(groups) {
    const [focused, before] = [document.activeElement, this.inputs];
    const hadFocus = this.element.contains(focused);
    const focusedKey = [...before].find(([, inputs]) => inputs.includes(focused))?.[0];
    const typed = isDirty(focused) && focused.value;
    this.inputs = new Map();
    fill(this.element, groups.map((group) => this.group(group)));
    const again = hadFocus && this.inputs.get(focusedKey)?.[before.get(focusedKey).indexOf(focused)];
    if (!again) return;
    again.focus({ preventScroll: true });
    if (typed !== false && again.type === "text") Object.assign(again, { value: typed, committed: focused.committed });
  }

  group({ title, controls, open, reset }) {
    const { subject } = this;
    const change = (key, value) => this.change(key, value, subject);
    const rows = controls.map((control) => {
      const [input, slider] = inputsOf(control, change);
      this.inputs.set(control.key, [input, slider].filter(Boolean));
      const name = h("span", {}, control.label, control.unit && h("small", {}, ` ${control.unit}`));
      return h("div", { class: Array.isArray(control.value) || control.lines ? "control matrix" : "control", title: control.help }, h("label", {}, name, input), slider);
    });
    if (!title) return rows;
    const ontoggle = ({ target }) => this.opened.set(title, target.open);
    const back = reset && button("Back to the defaults", () => change(reset, {}));
    return h("details", { open: this.opened.get(title) ?? !!open, ontoggle }, h("summary", {}, title), rows, back);
  }
}
