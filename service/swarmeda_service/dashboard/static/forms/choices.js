// A field for several choices or items, which shows them as they were understood, since a comma may be part of one.

import { h, patch } from "../core/dom.js";
import { plural } from "../core/format.js";
import { parseOrText } from "../core/json.js";
import { labelled } from "./fields.js";
import { choicesText, typedChoices } from "./parsing.js";

const MAX_SHOWN = 30;
const HINT = "Separate them by commas, or by semicolons if they contain commas, or paste a column.";

/**
 * `noun` is what one of them is called, and `convert` turns one that was typed into the one that is sent.
 * @param {{label: string, initial?: any[], placeholder?: string, hint?: string, noun?: string, kind?: string,
 *   convert?: (choice: any) => any}} options
 */
export function choicesField({
  label,
  initial,
  placeholder,
  hint = HINT,
  noun = "choice",
  kind = "choices",
  convert = (choice) => choice,
}) {
  const attributes = { class: "growing", rows: 1, spellcheck: "false", placeholder, oninput: show };
  const input = h("textarea", attributes, initial && choicesText(initial));
  const field = labelled(label, hint, input, { kind });
  const understood = () => typedChoices(input.value).map(convert);

  function show() {
    const choices = understood();
    const chips = [choices.slice(0, MAX_SHOWN).map(chipOf), choices.length > MAX_SHOWN && "…"];
    patch(field.help, choices.length ? h("span", { class: "chips" }, `${plural(choices.length, noun)}:`, chips) : hint);
  }

  function read(place) {
    place.claim(field);
    return understood();
  }
  show();
  return { ...field, input, read };
}

/** Text that could be mistaken for a number or for nothing is shown in quotes. */
function chipOf(choice) {
  const isText = typeof choice === "string" && /\p{L}/u.test(choice) && parseOrText(choice) === choice;
  return h("span", { class: "chip" }, isText ? choice : JSON.stringify(choice));
}
