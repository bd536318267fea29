// A whole page's form for a new job or experiment. It keeps a draft, and shows the same request as curl.

import { post } from "../core/api.js";
import { curl } from "../core/curl.js";
import { h } from "../core/dom.js";
import { dropDraft, readDraft, saveDraft } from "../core/drafts.js";
import { button, card, longCode } from "../core/widgets.js";
import { Place } from "./place.js";
import { requestForm, submitButton } from "./request.js";
import { restoreSnapshot, takeSnapshot } from "./snapshot.js";

/**
 * `check(body)` gives the server's errors without creating anything, and `onedit(body)` is called after each change.
 * @param {{noun: string, verb: string, check?: (body: any) => Promise<any[]>, onedit?: (body: any) => void}} options
 */
export function creationForm({ noun, verb, check, onedit }, control, sections) {
  const [path, draftName] = [`v1/${noun}s`, location.hash];

  async function create(body) {
    const { id } = await post(path, body);
    dropDraft(draftName);
    location.hash = `#/${noun}s/${id}`;
  }

  function refresh() {
    const body = control.read(new Place());
    command.show(curl(path, body));
    onedit?.(body);
  }

  function edited() {
    saveDraft(draftName, takeSnapshot(element));
    refresh();
  }

  const { element, faults } = requestForm(control, create, check);
  const command = longCode("Copy");
  const aside = card({ title: "The same request as curl", tools: command.copy }, command.element);
  element.append(
    h(
      "div",
      { class: "split form" },
      h("div", { class: "stack" }, sections),
      h("div", { class: "stack aside" }, aside, faults, submitButton(verb)),
    ),
  );
  const draft = readDraft(draftName);
  if (draft) element.prepend(draftNotice(draftName, restoreSnapshot(element, draft), element));
  element.addEventListener("input", edited);
  element.addEventListener("change", edited);
  // Enter in a field would send a form that is half filled.
  element.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && event.target.matches("input, select")) event.preventDefault();
  });
  refresh();
  return element;
}

function draftNotice(name, isWhole, form) {
  function discard() {
    dropDraft(name);
    dispatchEvent(new Event("pagerestart"));
  }
  const text = [
    isWhole ? "This is your unsent draft." : "The form has changed, so only the first part of your draft was restored.",
    form.querySelector("[data-secret]") && " Secrets and headers are not kept in a draft: enter them again.",
  ];
  return h(
    "div",
    { class: "notice running tools", role: "status" },
    h("p", {}, text),
    button("Discard the draft", discard, "small"),
  );
}
