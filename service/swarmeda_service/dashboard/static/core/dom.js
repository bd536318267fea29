// Builds elements. Strings always become text nodes, so nothing that a user wrote is ever read as markup.

const present = (children) => children.flat(Infinity).filter((child) => child != null && child !== false);

function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (value != null && value !== false) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

export const h = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const replace = (element, ...children) => element.replaceChildren(...present(children));

/** Like `replace`, but keeps unchanged nodes, so that a live update does not disturb the focus or the selection. */
export function patch(element, ...children) {
  const wanted = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  const current = [...element.childNodes];
  if (current.length !== wanted.length) return element.replaceChildren(...wanted);
  wanted.forEach((node, index) => {
    const old = current[index];
    if (old.isEqualNode(node)) return;
    if (node.hasChildNodes() && old.cloneNode().isEqualNode(node.cloneNode())) patch(old, ...node.childNodes);
    else old.replaceWith(node);
  });
}

let lastId = 0;
export const newId = () => `element-${++lastId}`;

export function setTitle(title) {
  document.title = `${title} · swarmeda`;
}
