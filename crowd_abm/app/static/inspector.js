// The panel that shows why the watched person does what they do.

const PANELS = []; // those of the features: each takes a mind and the run's info
const HOLDS = { standing: "stand still", guided: "go where they are led", carried: "stand, and be carried along" };

function scores(title, values, unit) {
  const entries = Object.entries(values).map(([name, score]) => [name, score === null ? null : Math.abs(score)]);
  const known = entries.map(([, score]) => score).filter((score) => score !== null);
  const [top, best] = [Math.max(...known), unit ? Math.min(...known) : Math.max(...known)];
  const text = (score) => (score === null ? "shut or out of reach" : unit ? `${fixed(score, 1)} ${unit}` : percent(score));
  return entries.length > 1 && section(title, entries.map(([name, score]) => bar(shorten(name, 12), score / top, text(score), score === best ? COLOURS[2] : "#aab3bd")));
}

function waysWeighed(allWays) {
  const ways = allWays.slice(0, MOST_WAYS);
  const longest = Math.max(...ways.map((way) => way.walk + way.wait));
  const piece = (seconds, tint) => h("i", { style: `width:${percent(seconds / longest)};background:${tint}` });
  const row = (way, index) => h("div", { class: "way", title: [...way.through, way.to].join(" → ") },
    h("span", {}, h("strong", {}, wayLetter(index)), ` to ${way.to}`, way.through.length ? ` by ${way.through[0]}` : "", way.taken ? " (taken)" : ""),
    h("b", {}, piece(way.walk, COLOURS[0]), piece(way.wait, COLOURS[1])),
    h("span", {}, `${fixed(way.walk, 0)} s walk + ${fixed(way.wait, 0)} s wait${way.aversion >= 0.5 ? ` + ${fixed(way.aversion, 0)} s of reluctance` : ""}`));
  return ways.length > 1 && section("Ways that they weigh", ways.map(row));
}

// Says what sets the next step. The walking model has the word only if nothing else has taken it.
function verdict(mind, view, legend) {
  const { held, thought } = mind;
  const instead = view ? " The decision below is what they would do otherwise." : "";
  if (held) return `Next: ${HOLDS[held]}.${instead}`;
  if (thought.velocity_from !== "model" || !view) return `Next: what their class's own ${thought.velocity_from === "step" ? "step" : "decide"}() says.${instead}`;
  return `Next: ${view.verdict(thought, mind, legend)}.`;
}

function slowings(factors) {
  const causes = Object.entries(factors).map(([cause, factor]) => `${percent(factor)} for ${words(cause)}`);
  return causes.length > 0 && h("p", {}, `Of their own speed they keep ${causes.join(", times ")}.`);
}

function tasksAhead(tasks) {
  return tasks.length > 1 && section("What they have to do", h("ol", { class: "tasks" }, tasks.map((task) => h("li", {}, task))));
}

class Inspector {
  constructor(theatre) {
    this.theatre = theatre;
    this.element = h("div", { class: "inspector" });
    // The body is made anew while it plays, so a click on it would seldom end where it began.
    const pick = ({ target }) => target.dataset?.base && theatre.onRule?.(target.dataset.base, target.dataset.rule);
    this.body = h("div", { onpointerup: pick, onclick: (event) => event.detail === 0 && pick(event) });
    this.clear();
  }

  clear() {
    this.mind = this.shown = null;
    this.theatre.onMind?.();
    fill(this.element, h("div", { class: "hint" }, h("h2", {}, "Why did they turn?"), h("p", {}, "Press Play, then click a pedestrian to see what they perceive and how they decide."),
      h("p", {}, "Scroll or pinch to zoom, and drag to pan. With the keyboard on the plan, N picks the next person and the arrows pan.")));
  }

  // Shows the mind at the playhead, and fetches it if no frame brought it along.
  async update() {
    const { watched, reels, time, call, playing } = this.theatre;
    if (!watched || this.fetching) return;
    const [pane, person] = watched;
    const frame = reels[pane].frameAt(time);
    if (this.shown?.frame === frame && this.shown.person === person) return;
    if (frame.minds?.[person] === undefined) {
      if (playing && this.theatre.live && !reels[pane].info.replay) return; // the next frames bring it
      this.fetching = true;
      try {
        const { mind } = await call("explain", { pane, person, time: frame.time });
        frame.minds = { [person]: mind };
      } catch (error) {
        this.theatre.watch(pane, null);
        this.theatre.tell(error.message);
      }
      this.fetching = false;
      return this.theatre.redraw();
    }
    this.show(frame.minds[person], person, reels[pane].info, frame);
    if (this.shown && this.shown.frame !== frame) delete this.shown.frame.minds;
    this.shown = { frame, person };
    this.theatre.onMind?.();
    this.theatre.redraw();
  }

  show(mind, person, info, frame) {
    this.mind = mind;
    if (this.shown?.person !== person || !this.body.isConnected)
      fill(this.element, h("header", {}, h("h2", {}, `Pedestrian ${person}`), button("×", () => this.theatre.watch(0, null), { "aria-label": "Close the inspector" })), this.body);
    if (!mind) return fill(this.body, h("p", {}, `Not on the floor at ${fixed(frame.time, 1)} s.`));
    const view = viewOf(mind);
    const character = [mind.profile, info.names.temperament.length && mind.temperament].filter(Boolean).map((trait) => `, ${trait}`).join("");
    const heading = mind.destination === null ? "Moves" : `Is heading for ${mind.exit ? "the exit " : ""}“${mind.destination}”`;
    fill(this.body,
      h("p", { class: "activity" }, h("strong", {}, `${mind.thought.activity[0].toUpperCase()}${mind.thought.activity.slice(1)}.`), ` ${mind.thought.reason}`),
      h("p", {}, `One of the crowd “${mind.crowd}”${character}. ${heading} at ${fixed(mind.speed)} m/s, and would like to walk at ${fixed(mind.desired_speed)} m/s.`),
      this.theatre.building.floors.length > 1 && h("p", {}, `On ${mind.connector ?? mind.floor}, at a height of ${fixed(mind.height, 1)} m.`),
      h("p", { class: "verdict" }, verdict(mind, view, info.legends[info.crowd[person - 1]])),
      slowings(mind.thought.speed_factors),
      tasksAhead(mind.thought.tasks),
      PANELS.map((panel) => panel(mind, info)),
      waysWeighed(mind.thought.ways),
      mind.exit_unit !== "s" && scores(mind.exit_unit ? "Walk to each exit" : "Score of each exit", mind.exits, mind.exit_unit),
      view?.panel(mind, info.legends[info.crowd[person - 1]]));
  }
}

export { PANELS };
