// The inspector's panel on someone who has yet to set off.

import { fixed, h } from "../../app/static/dom.js";
import { section } from "../../app/static/minds.js";

function whileUnaware({ alerted_at: at, rate_of_noticing: rate }) {
  const alarm = at === null ? "No alarm covers them." : `Their alarm will sound at ${fixed(at, 0)} s.`;
  return rate ? `${alarm} They see others leave, or smoke, and so are alerted at a rate of ${fixed(rate)} a second.` : alarm;
}

function onceAlerted({ alerted_at: at, delay, spent, haste }) {
  const hastened = haste ? ` They see others leave, or smoke, so it now passes ${fixed(1 + haste, 1)} times as fast.` : "";
  return `Was alerted at ${fixed(at, 0)} s. Of their own delay of ${fixed(delay, 0)} s, ${fixed(spent, 0)} have passed.${hastened}`;
}

export default function response({ thought: { response: own } }) {
  if (!own) return null;
  const chain = own.states.flatMap((state, n) => [n > 0 && " → ", state === own.state ? h("strong", {}, state) : state]);
  return section("Their response", h("p", {}, chain), h("p", {}, own.state === own.states[0] ? whileUnaware(own) : onceAlerted(own)));
}
