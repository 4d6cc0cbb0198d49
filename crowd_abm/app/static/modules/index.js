// The widget: the whole app, or the smaller view.

import { PANELS } from "../inspector.js";
import { connect } from "./connection.js";
import { panels } from "./panels.js";
import { smallView } from "./small-view.js";
import { Studio } from "./studio.js";

PANELS.push(...panels);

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
