// The smaller view, for notebooks and SolaraViz.

function smallView(model, theatre) {
  const controls = model.get("mode") === "view";
  const centre = h("main", {}, theatre.viewBar, h("div", { class: "house" }, theatre.floors.element, theatre.panes), theatre.message, controls && theatre.transport);
  const side = h("aside", { class: "side", hidden: true }, theatre.inspector.element);
  theatre.onWatch = () => (side.hidden = !theatre.watched);
  const follow = async () => {
    if (!theatre.plan || theatre.fetching) return;
    const tick = model.get("tick");
    await theatre.fetch("latest", {});
    theatre.seek(theatre.head);
    if (tick !== model.get("tick")) follow();
  };
  model.on("change:tick", follow);
  theatre.ask("hello").then((state) => state && theatre.load(state));
  return { theatre, element: h("div", { class: `crowd-abm small ${model.get("mode")}` }, centre, side) };
}

export { smallView };
