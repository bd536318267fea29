// A grid of small charts, each under its caption.

import { h, patch } from "../core/dom.js";
import { sleep } from "../core/live.js";
import { plot } from "./plot.js";

/** `show` takes a [caption, figure] for each chart. */
export function smallMultiples(describe, signal) {
  const element = h("div", { class: "multiples" });
  const slots = [];
  let latest = null;

  function addSlot() {
    const [caption, chart] = [h("figcaption"), plot("", signal)];
    slots.push({ caption, chart, element: element.appendChild(h("figure", {}, caption, chart.element)) });
  }

  async function show(figures) {
    latest = figures;
    while (slots.length < figures.length) addSlot();
    slots.forEach((slot, index) => (slot.element.hidden = index >= figures.length));
    for (const [index, [caption, figure]] of figures.entries()) {
      if (latest !== figures) return;
      patch(slots[index].caption, caption);
      slots[index].chart.element.ariaLabel = describe(caption);
      await slots[index].chart.show(figure);
      await sleep(0, signal); // lets clicks through between charts
    }
  }
  return { element, show };
}
