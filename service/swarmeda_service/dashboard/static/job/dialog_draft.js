// Keeps what is typed into a dialog, so that it survives a reload.

import { dropDraft, readDraft, saveDraft } from "../core/drafts.js";
import { restoreSnapshot, takeSnapshot } from "../forms/snapshot.js";

/**
 * Restores the draft, and keeps it until the dialog is closed. `fields` are saved with it, to open the dialog again. Gives
 * a function that saves the draft with further fields, which last until the user types again.
 */
export function keepDialogDraft(dialog, name, fields) {
  const typed = readDraft(name)?.typed;
  if (typed) restoreSnapshot(dialog, typed);
  const save = (further) => dialog.open && saveDraft(name, { ...fields, ...further, typed: takeSnapshot(dialog) });
  dialog.addEventListener("input", () => save({}));
  dialog.addEventListener("close", () => dropDraft(name));
  return save;
}
