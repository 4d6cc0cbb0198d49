// The smaller view, for notebooks and SolaraViz. It charts only the states and columns of the user's own classes.

import { h } from "../dom.js";
import { newTheatre } from "./handling.js";
import { StudyCharts } from "./study-charts.js";

export function smallView(model, call) {
  const theatre = newTheatre(call, { ChartsClass: StudyCharts });
  const { viewBar, floors, panes, message, transport, charts, inspector } = theatre;
  const centre = h("main", {}, viewBar, h("div", { class: "house" }, floors.element, panes), message, model.get("mode") === "view" && transport, charts.element);
  const side = h("aside", { class: "side", hidden: true }, inspector.element);
  charts.usual = [];
  theatre.onWatch = () => Object.assign(side, { hidden: !theatre.watched });
  const follow = async () => {
    if (!theatre.plan || theatre.fetching) return;
    const tick = model.get("tick");
    await theatre.fetch("latest", {});
    theatre.seek(theatre.head);
    if (tick !== model.get("tick")) follow();
  };
  model.on("change:tick", follow);
  theatre.ask("hello").then((state) => state && theatre.load(state));
  return { theatre, element: h("div", { class: `crowd-abm small ${model.get("mode")}` }, centre, side, charts.dialog) };
}
