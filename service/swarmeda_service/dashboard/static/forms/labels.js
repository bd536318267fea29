// A job's labels: editing them, and showing them as links to the jobs that share them.

import { h } from "../core/dom.js";
import { labelSearch } from "../core/search.js";
import { mapOf } from "./rows.js";

/** Gives an object, or undefined if there is no label. */
export const labelsField = (initial) =>
  mapOf("label", initial, { label: "Label", placeholder: "project" }, { label: "Value", placeholder: "cells" });

const textOf = (name, value) => (value ? `${name}: ${value}` : name);

export function labelLinks(labels) {
  const link = ([name, value]) =>
    h(
      "a",
      { class: "chip", href: `#/jobs?${new URLSearchParams({ search: labelSearch(name, value) })}` },
      textOf(name, value),
    );
  const entries = Object.entries(labels ?? {});
  return entries.length > 0 && h("span", { class: "chips" }, entries.map(link));
}
