// Sends what a form holds, and shows each error at its field.

import { dialog } from "../core/actions.js";
import { h, replace } from "../core/dom.js";
import { capitalize, plural } from "../core/format.js";
import { button, notice } from "../core/widgets.js";
import { Place } from "./place.js";
import { inFormWords } from "./wording.js";

const SAFE_TO_REPEAT = "Send it again unchanged: it cannot be saved twice.";

export const submitButton = (text) => h("button", { class: "button primary" }, text);

/**
 * The caller fills `element`, and puts `faults` where errors that belong to no field should appear. With `check`, which
 * gives all of the server's errors for a body, those are shown together with the form's own.
 */
export function requestForm(control, deliver, check = null) {
  const faults = h("div");
  const element = h("form", { class: "stack", novalidate: true, onsubmit: submit });
  let marked = new Map();

  async function submit(event) {
    event.preventDefault();
    if (element.ariaBusy) return;
    const place = new Place();
    const body = control.read(place);
    if (place.faults.length && !check) return showFaults(place.faults);
    element.ariaBusy = "true";
    try {
      // If only the check got no answer, nothing was saved, and the request itself can still be tried.
      const errors = (await check?.(body).catch((error) => (error.lost ? [] : Promise.reject(error)))) ?? [];
      const found = [...place.faults, ...errors.map((fault) => locate(fault, place))];
      if (found.length) return showFaults(found);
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
    const fields = marked.size - Number(marked.has(null));
    const summary =
      check && fields > 0 && h("p", { class: "count-of-errors" }, `Correct ${plural(fields, "field")}, marked in red.`);
    replace(faults, marked.has(null) && notice(title, textOf(null)), summary);
    const lines = [...element.querySelectorAll(".fault:not(:empty)")];
    for (const details of element.querySelectorAll("details"))
      details.open ||= lines.some((line) => details.contains(line));
    lines[0]?.parentElement.querySelector("input, select, textarea")?.focus({ preventScroll: true });
    (lines[0] ?? faults).scrollIntoView({ block: "center" });
  }
  return { element, faults };
}

function locate({ pointer, detail }, place) {
  // An error in a point is given for the whole point, and its text names the parameter.
  const [, name, cause] = (pointer.endsWith("/x") && /^parameter (.+?): (.*)/s.exec(detail)) || [];
  const setting = name && place.find(`${pointer}/${encodeURIComponent(name.replaceAll("~", "~0"))}`);
  if (setting?.rest.length === 0) return [setting.control, cause];
  const { control, path, rest } = place.find(pointer);
  return [control, inFormWords(detail, path, rest)];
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
  return dialog(title, build, kind);
}
