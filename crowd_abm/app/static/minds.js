// How each kind of thought is shown: `sketch` on the stage, around the person, and `panel` beside it.
// A thought is recognised by a key of its own, so that a subclass of a model needs nothing here.

const percent = (share) => `${Math.round(100 * share)}%`;
const section = (title, ...content) => h("section", {}, h("h3", {}, title), content);
const table = (header, rows) =>
  h("table", {}, h("tr", {}, header.map((cell) => h("th", {}, cell))), rows.map((row) => h("tr", {}, row.map((cell) => (cell?.tagName === "TD" ? cell : h("td", {}, cell))))));
const tinted = (text, share, bold) => h("td", { style: `background:rgba(0,114,178,${0.45 * share});font-weight:${bold ? 700 : 400}` }, text);
const bar = (label, share, text, tint = COLOURS[0]) =>
  h("div", { class: "bar" }, h("span", {}, label), h("b", {}, h("i", { style: `width:${percent(clamp(share, 0, 1))};background:${tint}` })), h("span", {}, text));
const turning = (degrees) => (Math.abs(degrees) < 0.5 ? "straight on" : `${fixed(Math.abs(degrees), 0)}° ${degrees > 0 ? "left" : "right"}`);
const MANNERS = {
  detour: (turn) => `going ${turn} round a knot of people that is about to form`,
  bearing: (turn) => `bearing ${turn} of an oncoming crowd`,
  sidestep: (turn) => `stepping ${turn} to let someone pass`,
  off_wall: (turn) => `turning ${turn} to keep off a wall`,
  overtaking: (turn) => `turning ${turn} to get past the person ahead`,
};
const manners = (thought) => [
  ...Object.entries(MANNERS).map(([name, phrase]) => Math.abs(thought[name]) >= 0.5 && phrase(turning(thought[name]))),
  thought.twist > 15 && "turning their shoulders to get through",
  thought.keenness > 0.5 && "closing up, with a throng at their back",
  thought.rules.comfort?.inputs.cross_traffic?.value > 0.1 && "leaving more room, as others cut across",
  thought.speed_from === "following" && `keeping a gap to ${thought.leader ? `person ${thought.leader}` : "the person ahead"}`,
].filter(Boolean);

function arrow(pen, angle, length, tint, pixel) {
  const head = Math.min(9 * pixel, length / 2);
  const tip = [length * Math.cos(angle), length * Math.sin(angle)];
  const barb = (side) => [tip[0] - head * Math.cos(angle + side), tip[1] - head * Math.sin(angle + side)];
  const path = trace([[[0, 0], tip], [barb(0.45), tip, barb(-0.45)]], [0, 0]);
  stroke(pen, path, "#ffffffcc", 5 * pixel);
  stroke(pen, path, tint, 2.5 * pixel);
}

function membershipPlot(title, unit, { x, terms }, { value, grades }) {
  const across = (at) => 4 + (128 * (clamp(at, x[0], x.at(-1)) - x[0])) / (x.at(-1) - x[0]);
  const curves = Object.values(terms).map((curve, n) =>
    svg("polyline", { points: curve.map((grade, i) => `${across(x[i])},${34 - 30 * grade}`).join(" "), fill: "none", stroke: colour(n), "stroke-width": 1.5 }));
  const marker = svg("line", { x1: across(value), x2: across(value), y1: 0, y2: 37, stroke: INK, "stroke-width": 2 });
  const active = Object.entries(grades).map(([name, grade], n) => grade > 0.005 && swatch(colour(n), `${words(name)} ${percent(grade)}`));
  return h("figure", {}, h("figcaption", {}, `${title}: ${fixed(value, unit === "°" ? 0 : 2)}${unit}`), svg("svg", { viewBox: "0 0 136 37" }, curves, marker), active);
}

const MANNER_PLOTS = [["Room ahead", " m", "following", "room"], ["Keenness", "", "comfort", "keenness"],
  ["Time to a meeting", " s", "passing", "time"], ["People in the knot", "", "detour", "knot"]];

function ruleSections(rules, curves, ownPlots = []) {
  const plots = [...ownPlots, ...MANNER_PLOTS].filter(([, , base, input]) => input in (rules[base]?.inputs ?? {}))
    .map(([title, unit, base, input]) => membershipPlot(title, unit, curves[base][input], rules[base].inputs[input]));
  const sentence = (text) => `${text[0].toUpperCase()}${words(text.slice(1)).replace(/,? then /, ", then ").replace(/\.$/, "")}.`;
  const fired = Object.entries(rules).flatMap(([base, reading]) =>
    reading.fired.map((rule, n) => h("li", {}, h("b", {}, percent(rule.strength)), h("span", {}, h("em", {}, words(base)), ` ${sentence(reading.texts[n])} `,
      button("Edit", null, { class: "link edit-rule", "aria-label": `Edit this rule of ${words(base)}`, "data-base": base, "data-rule": reading.texts[n] })))));
  return fired.length ? [
    section("How well each word fits (memberships)", h("div", { class: "plots" }, plots)),
    section("Rules that fire, and how strongly", h("ul", { class: "rules" }, fired)),
  ] : [];
}

const BEHAVIOURS = { avoid: "Avoid bumping", path: "Seek a calm path", goal: "Head for the goal", together: "Stay together" };

const FUZZY = {
  sketch(pen, { thought, radius }, { edges }, pixel) {
    Object.values(thought.sectors).forEach(({ gap, negative_energy }, n) => {
      const wedge = new Path2D();
      wedge.moveTo(0, 0);
      wedge.arc(0, 0, 2 * radius + Math.max(0, gap), thought.facing + edges[n + 1], thought.facing + edges[n]);
      wedge.closePath();
      pen.fillStyle = `rgba(213,94,0,${0.06 + 0.45 * clamp(negative_energy, 0, 1)})`;
      pen.fill(wedge);
      stroke(pen, wedge, "#D55E00", pixel);
    });
    arrow(pen, thought.heading, radius + Math.max(thought.speed, 0.2), INK, pixel);
  },
  verdict: (thought, _, { strides, widest_deviation }) => [
    `${turning(thought.turn)} at ${fixed(thought.speed)} m/s`,
    !thought.on_route && Math.abs(strides * thought.advised_turn - thought.goal_angle) > widest_deviation + 0.5 &&
      `although the rules advise ${turning(thought.advised_turn)}: nobody strays more than ${fixed(widest_deviation, 0)}° from their goal (the widest deviation)`,
    thought.on_route && "following the route, with nobody in view",
    ...manners(thought),
  ].filter(Boolean).join(", "),
  panel({ thought: { sectors, behaviours, rules } }, { curves }) {
    const seen = Object.values(sectors);
    const weights = Object.values(behaviours).reduce((sum, { weight }) => sum + weight, 1e-9);
    return [
      section(`${behaviours.together ? "Four" : "Three"} behaviours, and the say that each has`, Object.entries(behaviours).map(([name, { weight, turn, speed }], n) =>
        h("div", { class: "advice-of" }, bar(BEHAVIOURS[name] ?? name, weight / weights, `${percent(weight / weights)} of the say`, colour(n)),
          h("p", {}, `advises ${Math.abs(turn) < 0.5 ? "going" : "turning"} ${turning(turn)}, at ${percent(speed)} of their speed`)))),
      section("What they see in five sectors", table(["", "left", "↖", "front", "↗", "right"], [
        ["room (m)", ...seen.map(({ gap }) => tinted(fixed(gap), 1 - clamp(gap / 2, 0, 1)))],
        ["risk of a bump", ...seen.map((sector) => fixed(sector.collision_risk))],
        ["obstacles", ...seen.map((sector) => fixed(sector.obstacle_influence))],
        ["neg. energy", ...seen.map((sector) => tinted(fixed(sector.negative_energy), sector.negative_energy))],
      ]), h("p", { class: "advice" }, "Negative energy is how unpleasant a sector is, from 0 to 1. It comes from the risk and the obstacles.")),
      ...ruleSections(rules, curves, [["Gap ahead", " m", "avoid_speed", "front"], ["Energy ahead", "", "path_speed", "front"],
        ["Goal angle", "°", "goal_turn", "goal_angle"], ["Goal distance", " m", "goal_speed", "goal_distance"],
        ["Lead", " m", "together", "lead"], ["Place, leftwards", " m", "together", "aside"]]),
    ];
  },
};

const offGoal = (heading, { pos, goal }) => {
  const angle = heading - Math.atan2(goal[1] - pos[1], goal[0] - pos[0]);
  return (Math.atan2(Math.sin(angle), Math.cos(angle)) * 180) / Math.PI;
};

const MARKOV = {
  sketch(pen, { thought, radius }, _, pixel) {
    const rays = thought.rays.map(({ heading, free }) => [[0, 0], [(radius + free) * Math.cos(heading), (radius + free) * Math.sin(heading)]]);
    stroke(pen, trace(rays, [0, 0]), "#D55E00", 1.2 * pixel);
    arrow(pen, thought.heading, radius + Math.max(thought.speed, 0.2), INK, pixel);
  },
  verdict: (thought, mind) => [
    `${thought.state === thought.next_state ? "stay" : `go from ${thought.state} to`} ${thought.next_state}, at ${fixed(thought.speed)} m/s`,
    Math.abs(offGoal(thought.heading, mind)) < 0.5 ? "straight at their goal" : `${turning(offGoal(thought.heading, mind))} of their goal`,
    ...manners(thought),
  ].join(", "),
  panel(mind, { states, curves }) {
    const { thought } = mind;
    const straight = thought.rays.reduce((best, ray) => (Math.abs(offGoal(ray.heading, mind)) < Math.abs(offGoal(best.heading, mind)) ? ray : best));
    const won = thought.rays[thought.best_ray];
    const why = won === straight ? `The ray towards the goal wins. It is free for ${fixed(won.free, 1)} m, and no other ends nearer to the goal.`
      : `The ray towards the goal is free for only ${fixed(straight.free, 1)} m. The one ${turning(offGoal(won.heading, mind))} of it is free for ${fixed(won.free, 1)} m, and ends nearest to where they aim.`;
    const longest = Math.max(1, ...thought.rays.map((ray) => ray.free));
    const middle = (thought.rays.length - 1) / 2;
    const fan = thought.rays.map(({ heading, free }, n) => {
      const angle = Math.PI / 2 + (Math.PI * (n - middle)) / thought.rays.length;
      const [chosen, length] = [n === thought.best_ray, 4 + (80 * free) / longest];
      return svg("line", { x1: 140, y1: 88, x2: 140 + length * Math.cos(angle), y2: 88 - length * Math.sin(angle), stroke: chosen ? INK : COLOURS[1], "stroke-width": chosen ? 3 : 1.5 });
    });
    const rows = thought.matrix.map((row, from) => [states[from], ...row.map((chance, to) =>
      tinted(fixed(chance), states[from] === thought.state ? chance : 0, states[from] === thought.state && states[to] === thought.next_state))]);
    return [
      section(`The matrix for ${fixed(thought.density, 1)} people/m² in view`, table(["from, to", ...states], rows),
        h("p", {}, `The state gives a pace of ${fixed(thought.pace)} m/s. `, button("Edit the matrices", null, { class: "link edit-rule", "data-base": "none" }))),
      section(`Free run along ${thought.rays.length} rays, up to ${fixed(longest, 1)} m`, svg("svg", { viewBox: "0 0 280 92" }, fan),
        h("div", { class: "cluster" }, swatch(INK, "the ray that wins"), swatch(COLOURS[1], "the others, as long as they are free")), h("p", {}, why),
        thought.in_contact && h("p", {}, "Touching someone, so the contact rule sets the direction.")),
      ...ruleSections(thought.rules, curves),
    ];
  },
};

const CELLULAR = {
  sketch(pen, { thought, pos, radius }, _, pixel) {
    for (const { x, y, probability } of thought.cells) {
      const square = new Path2D();
      square.rect(x - pos[0] - radius, y - pos[1] - radius, 2 * radius, 2 * radius);
      pen.fillStyle = `rgba(213,94,0,${0.85 * probability})`;
      pen.fill(square);
      stroke(pen, square, "#D55E00", pixel);
    }
  },
  verdict: ({ cells, ready }) => (ready ? `draw the next cell, with a chance of ${percent(cells[0].probability)} to stay` : "finish the last step, and draw a cell after that"),
  panel({ thought: { cells, power }, pos, radius }) {
    const side = (offset) => (Math.abs(offset) < radius ? 0 : Math.abs(offset) > 5 ? -Math.sign(offset) : Math.sign(offset));
    const rows = [1, 0, -1].map((north) => [-1, 0, 1].map((east) => {
      const here = cells.filter(({ x, y }) => side(x - pos[0]) === east && side(y - pos[1]) === north);
      const chance = here.reduce((sum, cell) => sum + cell.probability, 0);
      return here.length ? tinted([h("b", {}, percent(chance)), h("small", {}, `${fixed(here[0].distance, 1)} m`)], chance) : h("td", { class: "wall" });
    }));
    const grid = table([], rows);
    grid.className = "cells";
    return section("The chance of each cell, and its way to the exit", grid,
      h("p", {}, `North is up. A cell at 0% is taken, was just left, or leads away. Competitive power: ${fixed(power, 3)}.`));
  },
};

const FORCES = {
  sketch(pen, { thought: { forces }, radius }, _, pixel) {
    const strongest = Math.max(200, ...Object.values(forces).map((force) => Math.hypot(...force)));
    Object.values(forces).forEach(([x, y], n) => Math.hypot(x, y) > 2 && arrow(pen, Math.atan2(y, x), radius + (1.5 * Math.hypot(x, y)) / strongest, colour(n), pixel));
  },
  verdict: (thought) => [`try for ${fixed(thought.intended_speed)} m/s`, ...manners(thought), "and go where the forces add up to"].join(", "),
  panel({ thought: { forces, rules } }, { curves }) {
    const strongest = Math.max(200, ...Object.values(forces).map((force) => Math.hypot(...force)));
    return [section("Forces", Object.entries(forces).map(([name, force], n) =>
      bar(name, Math.hypot(...force) / strongest, `${fixed(Math.hypot(...force), 0)} N`, colour(n)))), ...ruleSections(rules, curves)];
  },
};

const VIEWS = { sectors: FUZZY, rays: MARKOV, cells: CELLULAR, forces: FORCES };
const viewOf = (mind) => VIEWS[Object.keys(VIEWS).find((key) => key in mind.thought)];

export { bar, percent, section };
