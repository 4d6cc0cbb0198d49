// The inspector's panel on the air round someone, and the smoke that they remember.

import { fixed, h } from "../../app/static/dom.js";
import { section } from "../../app/static/minds.js";

const known = (value, words) => (value === null ? "unknown" : words(value));

export default function fire({ thought: { fire: own } }) {
  if (!own) return null;
  const sight = known(own.visibility, (metres) => (metres >= 29.99 ? "clear" : `${fixed(metres, 1)} m`));
  const [gases, heat] = [own.dose, own.heat_dose].map((dose) => known(dose, (value) => fixed(value, 3)));
  return section("The fire",
    h("p", {}, `Visibility here: ${sight}. Their dose of gases is ${gases}, and of heat ${heat}. Either incapacitates at 1.`),
    own.ahead > 0 && h("p", {}, `They see smoke ahead, with a visibility of ${fixed(3 / own.ahead, 1)} m. Their dread is ${fixed(own.dread)}, and their nerve ${fixed(own.nerve)}, so they ${own.dread > own.nerve ? "take another way if they know one" : "go on"}.`),
    own.avoids.length > 0 && h("p", {}, `They remember smoke on the way to ${own.avoids.map((name) => `“${name}”`).join(", ")}.`));
}
