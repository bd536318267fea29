// Controls from JSON Schema, so that a new algorithm, benchmark or field needs no change in the dashboard.

import { get } from "../core/api.js";
import { words } from "../core/format.js";
import {
  checkField,
  group,
  integerField,
  jsonField,
  numberField,
  rangeField,
  selectField,
  textField,
} from "./fields.js";

export const readSchemas = async (signal) => (await get("openapi.json", {}, signal)).components.schemas;

/**
 * A group with a control for each property that the user can set. `only` names those wanted, in order, and `options`
 * overrides what a property's control is given.
 */
export function schemaFields(schema, initial, { only = Object.keys(schema.properties), options = {} } = {}) {
  const settable = only.filter((name) => !("const" in schema.properties[name]));
  const field = (name) =>
    fieldFor(name, plain(schema.properties[name], schema), { initial: initial?.[name], ...options[name] });
  return group(Object.fromEntries(settable.map((name) => [name, field(name)])));
}

/** Resolves references, and removes null as an alternative, since an empty control stands for null. */
function plain({ $ref, anyOf, ...property }, root) {
  if ($ref) return { ...root.$defs?.[$ref.split("/").at(-1)], ...property };
  const kinds = anyOf?.filter((kind) => kind.type !== "null") ?? [];
  return kinds.length === 1 ? { ...plain(kinds[0], root), ...property } : property;
}

function fieldFor(name, property, overrides) {
  const usual = property.default ?? property["x-default"] ?? undefined;
  const hint = property.description?.replace(/ ?\(default: .*\)$/, ""); // the placeholder shows it
  const options = { label: words(name), hint, usual, placeholder: usual, ...overrides };
  const choices = property.enum ?? (property.type === "boolean" && usual === undefined ? [true, false] : null);
  if (choices) return selectField({ ...options, choices: usual === undefined ? [undefined, ...choices] : choices });
  if (property.type === "boolean") return checkField(options);
  if (property.type === "integer") return integerField(options);
  if (property.type === "number") return numberField(options);
  if (property.type === "string") return textField(options);
  if (property.prefixItems?.length === 2) return rangeField(options);
  return jsonField({ ...options, placeholder: overrides.placeholder ?? "JSON" });
}
