// The place in a panel that says how the user's latest action went.

import { h, replace } from "../core/dom.js";
import { notice } from "../core/widgets.js";

/** `say()` with no title clears it. */
export function messageArea() {
  const element = h("div", { role: "status" });
  const say = (title = null, text = null, kind = "good") => replace(element, title && notice(title, text, kind));
  return { element, say };
}
