// The inspector's panel on the signs that someone has come by.

import { h } from "../../app/static/dom.js";

const WORDS = { overlooked: "Has overlooked", ignored: "Has noticed, but ignores", obeyed: "Has noticed, and obeys" };

export default function signs({ thought: { signs: met = {} } }) {
  const named = (fate) => Object.keys(met).filter((name) => met[name] === fate).map((name) => `“${name}”`).join(", ");
  const sentences = Object.entries(WORDS).filter(([fate]) => named(fate)).map(([fate, words]) => `${words} ${named(fate)}.`);
  return sentences.length > 0 && h("p", {}, sentences.join(" "));
}
