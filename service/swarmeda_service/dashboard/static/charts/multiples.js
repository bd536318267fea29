// A grid of small charts, each under its caption.

import { h, patch } from "../core/dom.js";
import { sleep } from "../core/live.js";
import { plot } from "./plot.js";

/** `show` takes a [caption, figure] for each chart. */
export function smallMultiples(describe, signal) {
  const element = h("div", { class: "multiples" });
  const slots = [];

  // Redrawing a dozen charts takes a while, so one that is out of view waits until it comes into view.
  const watching = new IntersectionObserver((entries) => {
    for (const { target, isIntersecting } of entries) {
      const slot = slots.find((each) => each.element === target);
      slot.inView = isIntersecting;
      if (slot.inView) draw(slot);
    }
  });
  signal.addEventListener("abort", () => watching.disconnect());

  function addSlot() {
    const [caption, chart] = [h("figcaption"), plot("", signal)];
    slots.push({ caption, chart, element: element.appendChild(h("figure", {}, caption, chart.element)) });
    watching.observe(slots.at(-1).element);
  }

  async function draw(slot) {
    if (!slot.waiting) return;
    const [caption, figure] = slot.waiting;
    Object.assign(slot, { waiting: null, drawn: true });
    patch(slot.caption, caption);
    slot.chart.element.ariaLabel = describe(caption);
    await slot.chart.show(figure);
    await sleep(0, signal); // so that the browser can handle clicks between charts
  }

  async function show(figures) {
    while (slots.length < figures.length) addSlot();
    slots.forEach((slot, index) => {
      slot.waiting = figures[index];
      slot.element.hidden = !slot.waiting;
    });
    for (const slot of slots) if (slot.inView || !slot.drawn) await draw(slot);
  }
  return { element, show };
}
