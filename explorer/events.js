// Listening to the controls: their keys, and the notice of what goes wrong.

import { byId, write } from "./drawing.js";

export function complain(message) {
  write(byId("trouble").firstChild, message);
  byId("trouble").hidden = false;
}

/** Run a control's action, and show what goes wrong, over whatever part of the page is in view. */
export async function attempt(action, event) {
  byId("trouble").hidden = true;
  try {
    await action(event);
  } catch (error) {
    complain(error.message);
  }
}

export const on = (id, type, action) =>
  byId(id).addEventListener(type, (event) => attempt(action, event));

byId("dismiss").addEventListener("click", () => (byId("trouble").hidden = true));

const CLICKS = { "[": "previous", "]": "next", t: "truth", n: "draw" };
const FOCUSES = { "/": "search", b: "slider" };
addEventListener("keydown", (event) => {
  const key = event.key.toLowerCase();
  const command = (event.ctrlKey || event.metaKey) && !event.getModifierState("AltGraph");
  if (command || event.target.matches("select, [type=search], [type=text]")) return;
  if (key in CLICKS) byId(CLICKS[key]).click();
  else if (key in FOCUSES) byId(FOCUSES[key]).focus();
  else return;
  event.preventDefault();
});
