// The cards of the trials that wait. A card stays where it is for as long as someone may be typing into it or near it.

import { h } from "../core/dom.js";
import { dropDraft, readDraft, saveDraft } from "../core/drafts.js";
import { withRetries } from "../core/live.js";
import { trialCard } from "./card.js";
import { readEvaluation } from "./dialogs.js";

export const MAX_CARDS = 48;
const POINTER_REST_MS = 5000; // a pointer that has been still for this long is not about to click

/** `onempty` is called when the keyboard's focus has no card left to go to. */
export function cardList(context, onempty) {
  const { job, path, signal, say, onchange } = context;
  const draftName = `results ${job.id}`;
  const drafts = readDraft(draftName) ?? {}; // by trial id
  const cards = new Map(); // by trial id
  const finished = new Set(); // here, so that an older answer that still lists them does not bring them back
  let [waitingIds, pointerAt] = [new Set(), -Infinity];
  const element = h("div", { class: "waiting", onpointermove: () => (pointerAt = performance.now()) });

  const hasFocus = (card) => card.element.contains(document.activeElement);

  function keepDraft(id, draft) {
    if (draft) drafts[id] = draft;
    else delete drafts[id];
    if (Object.keys(drafts).length) saveDraft(draftName, drafts);
    else dropDraft(draftName);
  }

  function add(trial) {
    const { id } = trial;
    const card = trialCard(context, trial, drafts[id], {
      ondraft: (draft) => keepDraft(id, draft),
      onfinish: (...message) => finish(id, message),
    });
    const next = cards.get(Math.min(...[...cards.keys()].filter((other) => other > id)));
    element.insertBefore(card.element, next?.element ?? null);
    cards.set(id, card);
  }

  function remove(id) {
    cards.get(id).element.remove();
    cards.delete(id);
  }

  function finish(id, message) {
    if (!cards.has(id)) return;
    const hadFocus = hasFocus(cards.get(id));
    finished.add(id);
    keepDraft(id, null);
    remove(id);
    say(...message);
    onchange();
    if (!hadFocus) return;
    // The user is done with this card, so the others may move now. The focus goes on, for work by keyboard alone.
    removeDone();
    const ids = [...cards.keys()].sort((a, b) => a - b);
    const next = cards.get(ids.find((other) => other > id) ?? ids[0]);
    if (next) next.element.querySelector("input, textarea").focus();
    else onempty();
  }

  function removeDone() {
    for (const [id, card] of cards) if (!waitingIds.has(id) && !card.isTyped()) remove(id);
  }

  async function show(waiting) {
    const trials = waiting.filter(({ id }) => !finished.has(id));
    waitingIds = new Set(trials.map(({ id }) => id));
    for (const { trial } of Object.values(drafts)) if (!cards.has(trial.id)) add(trial);
    const isPointedAt = element.matches(":hover") && performance.now() - pointerAt < POINTER_REST_MS;
    if (!isPointedAt && ![...cards.values()].some(hasFocus)) removeDone();
    for (const trial of trials) {
      if (!cards.has(trial.id) && cards.size < MAX_CARDS) add(trial);
      cards.get(trial.id)?.show(trial);
    }
    for (const [id, card] of cards) {
      if (waitingIds.has(id)) continue;
      card.showDone();
      if (card.needsRecorded()) card.showRecorded(await withRetries(signal, () => readEvaluation(path, id)));
    }
  }
  return { element, show, has: (id) => cards.has(id) || finished.has(id), size: () => cards.size };
}
