// Results as a ZIP file, or an assessment. The server makes it in the background, so the page goes on meanwhile.

import { button, h } from "../dom.js";
import { saveFile } from "./saving.js";

const POLL_INTERVAL = 400; // ms

export class Downloading {
  constructor(theatre) {
    Object.assign(this, { theatre, turn: 0, text: h("span"), bar: h("progress", { "aria-label": "Download" }) });
    this.element = h("div", { class: "cluster downloading", hidden: true }, this.text, this.bar, button("Cancel the download", () => this.end()));
  }

  async start(request = "start_download", details = {}, doing = "Running to the end…") {
    const [{ call, pane, settingUp }, turn] = [this.theatre, ++this.turn];
    try {
      await settingUp;
      let { download } = await call(request, { pane, ...details });
      while (turn === this.turn && download.running) {
        this.show(download.share, doing);
        await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL));
        ({ download } = await call("status"));
      }
      if (turn !== this.turn) return;
      if (download.problem) throw new Error(download.problem);
      const pieces = [];
      for (let start = 0; start < download.size && turn === this.turn; start += pieces.at(-1).length) pieces.push((await call("fetch_piece", { start })).content);
      if (turn === this.turn) saveFile(download.name, new Blob(pieces));
      if (turn === this.turn && download.verdict) this.theatre.tell(`${download.verdict} The report is in ${download.name}.`, "warning");
    } catch (error) {
      this.theatre.tell(error.message);
    }
    if (turn === this.turn) this.end();
  }

  show(share, doing) {
    this.element.hidden = false;
    this.text.textContent = share === null ? "Waiting to run…" : share < 1 ? doing : "Writing the report…";
    if (share === null || share === 1) this.bar.removeAttribute("value");
    else this.bar.value = share;
  }

  end() {
    this.turn++;
    this.element.hidden = true;
    this.theatre.call("end_download");
  }
}
