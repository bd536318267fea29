// Sends what a form holds, puts each fault beside its field, and shows the same request as curl.

import { dialog } from "../core/actions.js";
import { post } from "../core/api.js";
import { curl } from "../core/curl.js";
import { h, patch, replace } from "../core/dom.js";
import { capitalize } from "../core/format.js";
import { button, card, code, copyButton, notice } from "../core/widgets.js";
import { Place } from "./place.js";

const SAFE_TO_REPEAT = "Send it again unchanged: it cannot be saved twice.";

export const submitButton = (text) => h("button", { class: "button primary" }, text);

/** The caller fills `element`, and puts `faults` where those that belong to no field should appear. */
export function requestForm(control, deliver) {
  const faults = h("div");
  const element = h("form", { class: "stack", novalidate: true, onsubmit: submit });
  let marked = new Map();

  async function submit(event) {
    event.preventDefault();
    if (element.ariaBusy) return;
    const place = new Place();
    const body = control.read(place);
    if (place.faults.length) return showFaults(place.faults);
    element.ariaBusy = "true";
    try {
      await deliver(body);
      clearFaults();
    } catch (error) {
      if (error.lost)
        showFaults([[null, `${error.message}. ${SAFE_TO_REPEAT}`]], "It is not known whether this was saved");
      else if (error.faults?.length) showFaults(error.faults.map((fault) => locate(fault, place)));
      else showFaults([[null, error.message]]);
    } finally {
      element.ariaBusy = null;
    }
  }

  function clearFaults() {
    for (const field of marked.keys()) field?.showFault("");
    replace(faults);
  }

  function showFaults(found, title = "The request was not accepted") {
    clearFaults();
    marked = Map.groupBy(found, ([field]) => field);
    const textOf = (field) => [...new Set(marked.get(field).map(([, text]) => capitalize(text)))].join(". ");
    for (const field of marked.keys()) field?.showFault(textOf(field));
    replace(faults, marked.has(null) && notice(title, textOf(null)));
    const lines = [...element.querySelectorAll(".fault:not(:empty)")];
    for (const details of element.querySelectorAll("details"))
      details.open ||= lines.some((line) => details.contains(line));
    lines[0]?.parentElement.querySelector("input, select, textarea")?.focus({ preventScroll: true });
    (lines[0] ?? faults).scrollIntoView({ block: "center" });
  }
  return { element, faults };
}

function locate({ pointer, detail }, place) {
  const { control, rest } = place.find(pointer);
  return [control, rest.length ? `${rest.join(".")}: ${detail}` : detail];
}

/**
 * A form in a dialog, which closes once the request is accepted.
 * @param {{title: string, verb: string, note?: any, kind?: string}} head
 */
export function formDialog({ title, note, verb, kind }, control, deliver, content = control.element) {
  const build = (close) => {
    const form = requestForm(control, (body) => deliver(body).then(close));
    const tools = h("div", { class: "tools" }, button("Not now", close), submitButton(verb));
    replace(form.element, note && h("p", { class: "muted" }, note), content, form.faults, tools);
    return form.element;
  };
  dialog(title, build, kind);
}

/** A whole page's form for a new job or experiment, which leads to it once it is made. */
export function creationForm(noun, verb, control, sections) {
  const path = `v1/${noun}s`;
  const form = requestForm(control, async (body) => (location.hash = `#/${noun}s/${(await post(path, body)).id}`));
  const command = code();
  const refresh = () => patch(command, curl(path, control.read(new Place())));
  const aside = card(
    { title: "The same request as curl", tools: copyButton("Copy", () => command.textContent) },
    command,
  );
  form.element.append(
    h(
      "div",
      { class: "split form" },
      h("div", { class: "stack" }, sections),
      h("div", { class: "stack aside" }, aside, form.faults, submitButton(verb)),
    ),
  );
  form.element.addEventListener("input", refresh);
  form.element.addEventListener("change", refresh);
  refresh();
  return form.element;
}
