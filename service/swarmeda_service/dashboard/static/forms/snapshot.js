// Records a form exactly as it was typed, errors included, and fills a new form from that record.
//
// A snapshot lists the inputs, lists of rows and foldable sections in the order of the page. They are restored in that
// order too, with the events that typing causes, so that the parts that depend on a choice exist when their turn comes.

const RECORDED = ":is(input, select, textarea, details, .rows):not([data-secret])";

/** Also reaches the elements that are added while it runs. */
function* recorded(form) {
  const walker = document.createTreeWalker(form, NodeFilter.SHOW_ELEMENT);
  while (walker.nextNode()) if (/** @type {Element} */ (walker.currentNode).matches(RECORDED)) yield walker.currentNode;
}

function propertyOf(element) {
  if (element.matches(".rows")) return "childElementCount";
  if (element.matches("details")) return "open";
  return element.matches("[type=checkbox], [type=radio]") ? "checked" : "value";
}

const labelOf = (element) => element.closest("label") ?? element.closest(".field")?.querySelector("label");

const nameOf = (element) => element.ariaLabel ?? labelOf(element)?.textContent ?? element.localName;

export const takeSnapshot = (form) => [...recorded(form)].map((each) => [nameOf(each), each[propertyOf(each)]]);

/** Returns false, and stops, if the form has other fields than were recorded, as after an upgrade of the server. */
export function restoreSnapshot(form, snapshot) {
  let index = 0;
  for (const element of recorded(form)) {
    const [name, value] = snapshot[index++] ?? [];
    if (name !== nameOf(element)) return false;
    restore(element, value);
  }
  return index === snapshot.length;
}

function restore(element, value) {
  const property = propertyOf(element);
  if (element[property] === value || (element.type === "radio" && !value)) return;
  if (element.localName === "select" && ![...element.options].some((option) => option.value === value)) return;
  if (property === "childElementCount") return element.dispatchEvent(new CustomEvent("setrows", { detail: value }));
  element[property] = value;
  for (const type of ["input", "change"]) element.dispatchEvent(new Event(type, { bubbles: true }));
}
