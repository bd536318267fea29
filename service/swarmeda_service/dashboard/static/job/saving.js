// Saves an edit without undoing anyone else's. Where two people have changed the same field, the second one chooses.

import { dialog } from "../core/actions.js";
import { send } from "../core/api.js";
import { h, newId } from "../core/dom.js";
import { scalar } from "../core/format.js";
import { button, muted } from "../core/widgets.js";
import { Place } from "../forms/place.js";
import { submitButton } from "../forms/request.js";
import { changesBetween, clashesOf, patchOf, valueAt } from "./changes.js";

/** For a form's control as it is now: a function from what it reads later to the changes. */
export function watchChanges(control) {
  const first = control.read(new Place());
  return (latest) => changesBetween(first, latest);
}

/**
 * Makes the `changes` (see changes.js) to the record at `path`, and gives the record as it then is. `base` is the record
 * that the user saw, and `current` a later one, if that is known. `read()` fetches the latest, and
 * `labelOf(path)` names a field. `toBody` may reshape the request.
 */
export async function saveChanges({ path, base, read, labelOf, current = base, toBody = (body) => body }, changes) {
  for (;;) {
    const clashes = clashesOf(changes, base, current);
    const dropped = clashes.length ? await askWhichToDrop(clashes, current, labelOf) : [];
    changes = changes.filter((change) => !dropped.includes(change));
    if (!changes.length) return current;
    try {
      return await send("PATCH", path, toBody(patchOf(changes, current)), { version: current.version });
    } catch (error) {
      if (!error.stale) throw error;
    }
    [base, current] = [current, await read()];
  }
}

export const valueText = (value) => (value == null || value === "" ? muted("empty") : scalar(value, 15));

/** Two radio buttons, of which neither is chosen at first. `options` are [caption, value] for the first and the second. */
export function valueChoice(label, options) {
  const name = newId();
  const inputs = options.map(() => h("input", { type: "radio", name, required: true }));
  const option = ([caption, value], index) =>
    h("label", {}, inputs[index], h("span", {}, muted(caption), " ", h("span", {}, valueText(value))));
  return {
    inputs,
    isSecond: () => inputs[1].checked,
    element: h("fieldset", { class: "value-choice" }, h("legend", {}, label), options.map(option)),
  };
}

function askWhichToDrop(clashes, current, labelOf) {
  const who = current.before?.at(-1)?.corrected_by ?? "Someone else";
  const choices = clashes.map(({ path, value }) =>
    valueChoice(labelOf(path), [
      ["Theirs", valueAt(current, path)],
      ["Mine", value],
    ]),
  );
  return new Promise((resolve, reject) => {
    const form = (close) => {
      function onsubmit(event) {
        event.preventDefault();
        resolve(clashes.filter((_, index) => !choices[index].isSecond()));
        close();
      }
      return h(
        "form",
        { class: "stack", onsubmit },
        h("p", { class: "muted" }, `${who} saved another value while you were editing. Choose which to keep.`),
        choices.map((choice) => choice.element),
        h("div", { class: "tools" }, button("Back", close), submitButton("Save my choice")),
      );
    };
    dialog("This was changed meanwhile", form).addEventListener("close", () =>
      reject(new Error("Nothing was saved, because someone else has changed the same field. Save again to choose.")),
    );
  });
}
