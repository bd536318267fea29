// Fields for lists of numbers, which are typed, pasted, or taken from the columns of a file.

import { action, dialog, pickFile } from "../core/actions.js";
import { h, patch } from "../core/dom.js";
import { count, figure, plural } from "../core/format.js";
import { button } from "../core/widgets.js";
import { readColumns } from "../sheets/columns.js";
import { listText, typedList } from "../sheets/numbers.js";
import { labelled, selectField, setText } from "./fields.js";
import { typedNumber } from "./parsing.js";
import { submitButton } from "./request.js";

const PREVIEWED = 4;

function previewOf(list) {
  const texts = (some) => some.map((number) => (number === null ? "n/a" : figure(number)));
  const shown =
    list.length > PREVIEWED + 1 ? [...texts(list.slice(0, PREVIEWED)), "…", ...texts(list.slice(-1))] : texts(list);
  const missing = list.filter((number) => number === null).length;
  return `${plural(list.length, "number")}${missing ? `, ${count(missing)} missing` : ""}: ${shown.join(", ")}`;
}

/** Gives {list}, or {error} with the cause. */
function attempt(read) {
  try {
    return { list: read() };
  } catch (error) {
    return { error: error.message };
  }
}

/**
 * Shows the list as it was understood. With `length` it must be that long, and with `orOne` it may be a single number.
 * @param {{label: string, hint?: string, initial?: any, length?: number, orOne?: boolean}} options
 */
export function listField({ label, hint, initial, length, orOne = false }) {
  const text = initial == null ? "" : listText([initial].flat());
  const input = h("textarea", { rows: 2, spellcheck: "false", oninput: show }, text);
  const field = labelled(label, hint, input, { kind: "whole" });
  let parsed; // kept, because a form is read at every key press, and a list may be long

  function show() {
    const one = orOne && !/\S\s+\S/.test(input.value) && typedNumber(input.value);
    parsed = attempt(() => (typeof one === "number" ? [one] : typedList(input.value)));
    patch(field.help, parsed.list?.length ? previewOf(parsed.list) : (parsed.error ?? hint));
  }

  function read(place) {
    place.claim(field);
    const { list, error } = parsed;
    if (error) place.faults.push([field, error]);
    else if (!list.length) return undefined;
    else if (length && list.length !== length)
      place.faults.push([field, `has ${plural(list.length, "number")}, and needs ${count(length)}`]);
    return error ? input.value : orOne && list.length === 1 ? list[0] : list;
  }
  show();
  return { ...field, input, read };
}

/**
 * Fills list fields from a file, which stays in the browser. Each of `targets()` is {label, field, guess(columns)}, and
 * `onfill` gets the column that was chosen for each.
 */
export function fromFileButton(targets, onfill = null) {
  async function fill() {
    const file = await pickFile();
    if (file) askForColumns(file.name, await readColumns(file), targets(), onfill);
  }
  return action("Take from a table", fill, "small");
}

export const columnNamed = (columns, name) => columns.find((each) => each.name.toLowerCase() === name.toLowerCase());

function askForColumns(fileName, columns, targets, onfill) {
  const choices = targets.map(({ label, guess }) => columnChoice(label, columns, guess(columns)));
  dialog(`The columns of ${fileName}`, (close) => {
    function onsubmit(event) {
      event.preventDefault();
      const chosen = choices.map((choice) => choice.chosen());
      if (chosen.some(({ error }) => error)) return;
      close();
      chosen.forEach(({ list }, index) => void (list && setText(targets[index].field.input, listText(list))));
      onfill?.(chosen.map(({ column }) => column));
    }
    const tools = h("div", { class: "tools" }, button("Not now", close), submitButton("Take these columns"));
    return h(
      "form",
      { class: "stack", onsubmit },
      choices.map((choice) => choice.element),
      tools,
    );
  });
}

function columnChoice(label, columns, guessed) {
  const field = selectField({
    label,
    choices: [-1, ...columns.keys()],
    initial: columns.indexOf(guessed),
    textOf: (index) => columns[index]?.label ?? "(none)",
  });
  let chosen;
  function show() {
    const column = columns[field.input.selectedIndex - 1];
    chosen = { column, ...attempt(() => column?.read()) };
    field.showFault(chosen.error ?? "");
    patch(field.help, chosen.list && `Rows ${column.rows.join(" to ")}. ${previewOf(chosen.list)}`);
  }
  field.input.addEventListener("input", show);
  show();
  return { element: field.element, chosen: () => chosen };
}
