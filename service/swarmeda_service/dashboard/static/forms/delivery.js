// The fields for other services: how trials reach a callback or a client, and where notifications go.

import { h } from "../core/dom.js";
import { disclosure } from "../core/widgets.js";
import { group, readGroup, selectField, textField } from "./fields.js";
import { mapOf } from "./rows.js";
import { schemaFields } from "./schema.js";

const EVENTS = new Map([
  [["best", "ended"], "Each new best, and the end"],
  [["best"], "Each new best"],
  [["ended"], "The end"],
]);

const part = (controls) => group(controls).element;

export function externalFields(schema, initial) {
  const { read, element } = schemaFields(schema, initial);
  return { read, element: disclosure("Delivery", element) };
}

export function callbackFields(schema, initial) {
  const options = {
    url: { placeholder: "http://127.0.0.1:9000/evaluate", kind: "whole" },
    headers: { placeholder: '{"Authorization": "Bearer …"}', secret: true },
    secret: { placeholder: "whsec_…", secret: true },
    request: { label: "Request body", placeholder: '{"model": "pump", "inputs": {"rpm": "{speed}"}}' },
  };
  const controls = {
    ...schemaFields(schema, initial, { options }).controls,
    response: mapOf(
      "number from the answer",
      initial.response,
      { label: "Result", placeholder: "value", hint: "“value”, “constraints” or a metric's name" },
      { label: "Found at", placeholder: "/outputs/power", hint: "A JSON Pointer into the answer" },
    ),
  };
  const { url, method, request, response, ...delivery } = controls;
  const explanation = "For a service that has its own format. Without these, swarmeda's format is used.";
  const format = disclosure(
    "Request and response",
    h("div", { class: "stack tight" }, h("p", { class: "hint" }, explanation), part({ method, request, response })),
  );
  format.open = initial.request != null || initial.response != null || (initial.method ?? "POST") !== "POST";
  return {
    read: readGroup(controls),
    element: h("div", { class: "stack tight" }, part({ url }), format, disclosure("Delivery", part(delivery))),
  };
}

export function notifyFields(initial) {
  const [usual] = EVENTS.keys();
  return group({
    url: textField({
      label: "Webhook URL",
      kind: "whole",
      initial: initial?.url,
      placeholder: "https://hooks.example/opt",
    }),
    events: selectField({
      label: "Send",
      kind: "double",
      choices: [...EVENTS.keys()],
      usual,
      initial: initial?.events,
      textOf: (events) => EVENTS.get(events),
    }),
    secret: textField({
      label: "Webhook secret",
      placeholder: "whsec_…",
      hint: "Signs each notification",
      secret: true,
    }),
  });
}
