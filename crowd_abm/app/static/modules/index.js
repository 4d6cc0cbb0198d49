// The widget: the whole app, or the smaller view.

import { PANELS } from "../inspector.js";
import { Stage } from "../stage.js";
import { connect } from "./connection.js";
import { panels } from "./panels.js";
import { smallView } from "./small-view.js";
import { drawSmoke } from "./smoke.js";
import { Studio } from "./studio.js";

PANELS.push(...panels);
Stage.drawSmoke = drawSmoke; // the joined scripts cannot import a module

export default {
  render({ model, el }) {
    const { call, hangUp } = connect(model);
    const view = model.get("mode") === "studio" ? new Studio(call) : smallView(model, call);
    view.element.theatre = view.theatre; // for the browser tests and the benchmark
    el.append(view.element);
    return () => {
      view.close?.();
      view.theatre.close();
      hangUp();
    };
  },
};
