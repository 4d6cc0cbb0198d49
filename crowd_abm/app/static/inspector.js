// The panel that shows why the watched person does what they do.

const HELD = { standing: "Waiting, which overrides the decision below.", guided: "Being guided by a gate, stop or lift, which overrides the decision below.", carried: "Standing on an escalator, which overrides the decision below." };

function scores(title, values, unit) {
  const entries = Object.entries(values).map(([name, score]) => [name, score === null ? null : Math.abs(score)]);
  const known = entries.map(([, score]) => score).filter((score) => score !== null);
  const [top, best] = [Math.max(...known), unit ? Math.min(...known) : Math.max(...known)];
  const text = (score) => (score === null ? "shut or out of reach" : unit ? `${fixed(score, 1)} ${unit}` : percent(score));
  return entries.length > 1 && section(title, entries.map(([name, score]) => bar(shorten(name, 12), score / top, text(score), score === best ? COLOURS[2] : "#aab3bd")));
}

const GATE_REASONS = {
  no_choice: () => "They do not choose: they keep to the gate on their shortest way, whatever its queue.",
  on_the_way: (rule) => `They have not chosen yet. Until ${rule.first_distance} m before the gates, they follow their shortest way.`,
  drew: (rule) => `They picked it by lot, with quicker gates the likelier. They look again ${rule.second_distance} m before the gates.`,
  reconsidered: (rule) => `They have had their second look, and would then have changed to save over ${rule.least_gain} s. Now they change only if their gate stalls.`,
  settled: () => "They have left a gate that stalled, and now stay with this one.",
};

function gatesWeighed({ gates, gate_choice: rule, destination }) {
  const times = Object.entries(gates).filter(([, time]) => time !== null);
  if (!rule || times.length < 2) return false;
  const [least, most] = [Math.min, Math.max].map((pick) => pick(...times.map(([, time]) => time)));
  const row = ([name, time]) => bar(shorten(name, 14), time / most, `${fixed(time, 1)} s${name === destination ? ", theirs" : time === least ? ", quickest now" : ""}`, name === destination ? "#8250df" : "#aab3bd");
  return section("Expected time by gate", times.map(row), h("p", { class: "reason" }, `They head for ${destination}. ${GATE_REASONS[rule.stage](rule)}`));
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

function knowledge({ known_exits: known, found_shut: shut }, exits) {
  const sentences = [known.length < exits.length && `Knows ${known.length} of the ${exits.length} exits: ${known.join(", ")}.`, shut.length && `Has learnt that ${shut.join(" and ")} ${shut.length > 1 ? "are" : "is"} shut.`];
  return sentences.some(Boolean) && h("p", {}, sentences.filter(Boolean).join(" "));
}

function company({ companions, thought: { group } }) {
  if (!group) return false;
  const formation = group.is_crowded ? "They keep close, in this crowd." : group.abreast > 1 ? `They have room for ${group.abreast} abreast.` : "They walk in file.";
  const doing = group.is_let_through ? "Is let through to the door that the others are passing."
    : group.lead < -0.3 ? "Is behind, and catches up."
    : group.lead < 0.3 ? "Is level with them."
    : group.in_the_way ? "Is ahead, but goes on, so as not to block the way." : "Is ahead, and lets them catch up.";
  return section("Their group", h("p", {}, `With ${companions.join(", ")}, at the slowest one's ${fixed(group.pace)} m/s. ${formation} ${doing}`));
}

class Inspector {
  constructor(theatre) {
    this.theatre = theatre;
    this.element = h("div", { class: "inspector" });
    this.body = h("div");
    this.clear();
  }

  clear() {
    this.mind = this.shown = null;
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
    this.theatre.redraw();
  }

  show(mind, person, info, frame) {
    this.mind = mind;
    if (this.shown?.person !== person || !this.body.isConnected)
      fill(this.element, h("header", {}, h("h2", {}, `Pedestrian ${person}`), button("×", () => this.theatre.watch(0, null), { "aria-label": "Close the inspector" })), this.body);
    if (!mind) return fill(this.body, h("p", {}, `Not on the floor at ${fixed(frame.time, 1)} s.`));
    const view = viewOf(mind);
    const character = [mind.profile, info.names.temperament.length && mind.temperament].filter(Boolean).map((trait) => `, ${trait}`).join("");
    fill(this.body,
      h("p", {}, `One of the crowd “${mind.crowd}”${character}. Is heading for ${mind.exit ? "the exit " : ""}“${mind.destination}” at ${fixed(mind.speed)} m/s, and would like to walk at ${fixed(mind.desired_speed)} m/s.`),
      this.theatre.building.floors.length > 1 && h("p", {}, `On ${mind.connector ?? mind.floor}, at a height of ${fixed(mind.height, 1)} m.`),
      knowledge(mind, info.names.exit),
      mind.held && h("p", { class: "verdict" }, mind.sheltered ? "Has no way out, and waits at this refuge." : HELD[mind.held]),
      view && h("p", { class: "verdict" }, `Next: ${view.verdict(mind.thought)}.`),
      company(mind),
      gatesWeighed(mind),
      waysWeighed(mind.thought.ways),
      mind.exit_unit !== "s" && scores(mind.exit_unit ? "Walk to each exit" : "Score of each exit", mind.exits, mind.exit_unit),
      view?.panel(mind, info.legends[info.crowd[person - 1]]));
  }
}
