// Asks for the API key, in place of whichever page was wanted.

import { request } from "../core/api.js";
import { h, setTitle } from "../core/dom.js";
import { signIn, wasRefused } from "../core/key.js";
import { card, checkbox } from "../core/widgets.js";
import { labelled } from "../forms/fields.js";

const NOT_VALID = "This key is not valid here.";

export default function signInPage({ root }) {
  setTitle("Sign in");
  const input = h("input", { type: "password", autocomplete: "current-password", required: true });
  const field = labelled(
    "API key",
    "A key that you were given, or one from SWARMEDA_API_KEYS without the owner's name",
    input,
  );
  const remember = checkbox("Remember it in this browser", false);

  async function submit(event) {
    event.preventDefault();
    const key = input.value.trim();
    if (!/^[!-~]+$/.test(key)) return field.showFault(NOT_VALID); // no header could carry it
    try {
      await request("v1/algorithms?limit=1", { key });
      signIn(key, remember.input.checked);
    } catch (error) {
      field.showFault(error.status === 401 ? NOT_VALID : error.message);
    }
  }

  const send = h("button", { class: "button primary" }, "Sign in");
  const form = h("form", { class: "stack", onsubmit: submit }, field.element, remember.element, send);
  root.append(card({ title: "Sign in", note: "This server needs an API key.", kind: "sign-in" }, form));
  if (wasRefused()) field.showFault("The server no longer accepts the key that was in use.");
  input.focus();
}
