// Makes, lists and revokes API keys.

import { action, dialog } from "../core/actions.js";
import { post, remove } from "../core/api.js";
import { h, replace, setTitle } from "../core/dom.js";
import { moment, plural } from "../core/format.js";
import { listing } from "../core/listing.js";
import { load } from "../core/live.js";
import { badge, button, card, code, copyButton, empty, muted, pageHead, time } from "../core/widgets.js";
import { group, labelled, selectField, textField } from "../forms/fields.js";
import { requestForm, submitButton } from "../forms/request.js";
import { jobsField } from "../jobs/picker.js";

const ACCESS = { read: "Read", evaluate: "Read and evaluate", write: "Read, evaluate and write" };

export default function keysPage({ root, signal, query }) {
  setTitle("Keys");
  const columns = [
    ["Key", (key) => [h("strong", {}, key.name), muted(ACCESS[key.access])], "name"],
    ["Jobs", scopeOf],
    ["Last used", (key) => (key.last_used_at ? time(key.last_used_at) : muted("Never used"))],
    ["Expires", expiryOf],
    [h("span", { class: "unseen" }, "Revoke"), (key) => revokeButton(key, refresh), "number"],
  ];
  const nothing = () => empty("No keys yet", "The keys in SWARMEDA_API_KEYS are not listed here.");
  const list = listing({ columns, nothing, readPage: (range, until) => load("v1/keys", range, until) }, query, signal);
  const holder = h("div");

  function refresh() {
    list.filter("after", null);
  }

  function made(key) {
    showOnce(key);
    replace(holder, keyForm(signal, made));
    refresh();
  }

  holder.append(keyForm(signal, made));
  root.append(
    pageHead("Keys", "Give each person or machine its own key. All of them act for you, on your jobs."),
    card({ title: "New key" }, holder),
    list.element,
  );
  return list.failure;
}

function keyForm(signal, onmade) {
  const basics = group({
    name: textField({ label: "Name", hint: "Who or what uses it. It is recorded with each result", kind: "double" }),
    access: selectField({
      label: "Access",
      hint: "To evaluate is to ask for trials and tell results. To write is to create, change, correct and delete",
      kind: "double",
      choices: Object.keys(ACCESS),
      textOf: (access) => ACCESS[access],
    }),
    expires_at: lastDayField(),
  });
  const jobs = jobsField("limit it to a job", [], signal);
  const read = (place) => ({ ...basics.read(place), jobs: jobs.read(place.at("jobs")) });
  const form = requestForm({ read }, async (body) => onmade(await post("v1/keys", body)));
  form.element.append(basics.element, jobs.element, form.faults, h("div", {}, submitButton("Make the key")));
  return form.element;
}

/** Gives the end of the chosen day, in the browser's time zone. */
function lastDayField() {
  const input = h("input", { type: "date", max: "9998-12-31" });
  const field = labelled("Last day", "If it is empty, the key never expires", input);
  function read(place) {
    place.claim(field);
    if (input.validity.valid) return input.value ? new Date(`${input.value}T23:59:59`).toISOString() : undefined;
    place.faults.push([field, "enter a whole date, or clear it"]);
    return undefined;
  }
  return { ...field, read };
}

function showOnce({ name, key }) {
  const content = (close) => [
    h("p", {}, "Copy it now. The server keeps only a hash of it, so it cannot be shown again."),
    code(key),
    h(
      "div",
      { class: "tools" },
      copyButton("Copy the key", () => key),
      button("Done", close, "primary"),
    ),
  ];
  dialog(`The key for ${name}`, content, "broad");
}

const scopeOf = ({ jobs }) =>
  jobs
    ? h(
        "span",
        { class: "chips" },
        plural(jobs.length, "job"),
        jobs.map((id) => h("a", { class: "chip", href: `#/jobs/${id}` }, id.slice(-6))),
      )
    : "All jobs";

function expiryOf({ expires_at: end }) {
  if (!end) return muted("Never expires");
  return Date.parse(end) <= Date.now() ? badge("failed", "Expired") : `Until ${moment(end)}`;
}

function revokeButton({ id, name }, onrevoked) {
  const ask = (close) => [
    h("p", {}, "It stops working within two seconds. The results that it told stay. This cannot be undone."),
    h(
      "div",
      { class: "tools" },
      button("Keep it", close),
      action("Revoke the key", () => remove(`v1/keys/${id}`).then(onrevoked).then(close), "danger"),
    ),
  ];
  const element = button("Revoke", () => dialog(`Revoke the key for ${name}?`, ask), "quiet small");
  element.ariaLabel = `Revoke ${name}`;
  return element;
}
