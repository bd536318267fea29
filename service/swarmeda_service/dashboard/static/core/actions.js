// Buttons that change something on the server, and the dialogs that go with them.

import { remove } from "./api.js";
import { h, newId } from "./dom.js";
import { button } from "./widgets.js";

const MENU_MARGIN = 8; // pixels, from the edge of the screen

/** `content` is given the function that closes the dialog. Returns the dialog's element. */
export function dialog(title, content, kind) {
  const id = newId();
  const element = h("dialog", { class: kind, "aria-labelledby": id, onclose: () => element.remove() });
  element.append(
    h(
      "div",
      { class: "stack" },
      h("h2", { id }, title),
      content(() => element.close()),
    ),
  );
  document.querySelector("main").append(element);
  element.showModal();
  return element;
}

/** A button that ignores further clicks while `work` runs, and shows the error if it fails. */
export function action(text, work, kind) {
  const run = async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = element.ariaDisabled = "true"; // `disabled` would take the keyboard's focus away
    try {
      await work();
    } catch (error) {
      if (error.status === 401 || error.name === "AbortError") return; // the key is asked for, or the page was left
      dialog(error.lost ? "It is not known whether that worked" : "That did not work", (close) => [
        h("p", {}, error.message),
        h("div", { class: "tools" }, button("Close", close)),
      ]);
    } finally {
      element.ariaBusy = element.ariaDisabled = null;
    }
  };
  const element = button(text, run, kind);
  return element;
}

/** Asks the user for a file. Gives undefined if none is chosen. */
export async function pickFile() {
  const input = h("input", { type: "file" });
  await new Promise((resolve) => {
    input.onchange = input.oncancel = resolve;
    input.click();
  });
  return input.files[0];
}

export function deleteButton(noun, loss, path) {
  const confirmed = async () => {
    dispatchEvent(new Event("pagestop")); // or the page would keep asking for what was deleted
    try {
      await remove(path);
    } catch (error) {
      dispatchEvent(new Event("pagerestart"));
      throw error;
    }
    location.hash = document.querySelector(`.top nav a[href^="#/${noun}s"]`).getAttribute("href");
  };
  const ask = (close) => [
    h("p", {}, `${loss} This cannot be undone.`),
    h("div", { class: "tools" }, button("Keep it", close), action(`Delete the ${noun}`, confirmed, "danger")),
  ];
  return button("Delete", () => dialog(`Delete this ${noun}?`, ask), "quiet");
}

export function menu(text, items) {
  const summary = h("summary", { class: "button" }, text);
  // Safari gives a clicked button no focus, so the list takes it, and stays open for the click.
  const element = h("details", { class: "menu" }, summary, h("div", { tabindex: -1 }, items));
  element.addEventListener("focusout", (event) => (element.open &&= element.contains(event.relatedTarget)));
  element.addEventListener("toggle", keepOnScreen);
  element.lastChild.addEventListener("click", close);
  element.addEventListener("keydown", (event) => event.key === "Escape" && close());

  function keepOnScreen() {
    const room = document.documentElement.clientWidth - element.getBoundingClientRect().left - MENU_MARGIN;
    element.lastChild.style.left = `${Math.min(0, room - element.lastChild.offsetWidth)}px`;
  }

  function close() {
    element.open = false;
    summary.focus();
  }
  return element;
}
