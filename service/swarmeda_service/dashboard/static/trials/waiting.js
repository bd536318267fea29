// Working by hand: getting trials, seeing those that wait, and entering their results, one by one or on a sheet.

import { action } from "../core/actions.js";
import { post, send } from "../core/api.js";
import { h, patch } from "../core/dom.js";
import { count, plural } from "../core/format.js";
import { may } from "../core/key.js";
import { hasEnded, load, poll, throttled } from "../core/live.js";
import { button, card, muted, placeholder } from "../core/widgets.js";
import { isFit } from "../job/metrics.js";
import { cardList, MAX_CARDS } from "./cards.js";
import { askToAdd } from "./dialogs.js";
import { messageArea } from "./message.js";
import { sheetMenu } from "./sheet.js";

const LEASE_SECONDS = 30 * 24 * 3600; // the longest there is, as an experiment may take weeks
const POLL_MS = 2000; // others may ask too, which changes none of the job's figures

/** Calls `onwaiting` with the trials that wait, whenever it has read them. */
export function waitingPanel(view, onwaiting) {
  const { path, signal, onchange } = view;
  let { job } = view;
  let waiting = [];
  const { element: message, say } = messageArea();
  const context = { ...view, say };
  const cards = cardList(context, () => get.focus());
  const [blank, more] = [h("div"), h("div")];

  const refresh = throttled(signal, 0, async () => {
    waiting = (await load(`${path}/trials`, { limit: 1000 }, signal)).items;
    await cards.show(waiting);
    patch(blank, !cards.size() && placeholder(blankText(job)));
    const isCut = waiting.some(({ id }) => !cards.has(id));
    patch(
      more,
      isCut && muted(`The first ${MAX_CARDS} are shown.${isFit(job.spec) ? "" : " The sheet has all of them."}`),
    );
    onwaiting(waiting);
  });

  async function ask(wanted) {
    const known = new Set(waiting.map(({ id }) => id));
    const { trials, advice, status } = await post(`${path}/ask`, { count: wanted, lease_seconds: LEASE_SECONDS });
    const title = trials.length
      ? `${count(trials.length)} of the ${count(wanted)} that you asked for`
      : "No further trial yet";
    // Trials that nobody held are handed out first, and their cards are on the page already.
    const taken = trials.filter(({ id }) => known.has(id)).map(({ id }) => id);
    await refresh();
    if (trials.length >= wanted && taken.length)
      say(
        `${taken.length > 1 ? "Trials" : "Trial"} ${taken.join(", ")} ${taken.length > 1 ? "are" : "is"} yours now`,
        "Trials that nobody holds are handed out before new ones.",
      );
    else if (trials.length >= wanted) say();
    else if (status !== "running") say(title, "The job has ended.", "warn");
    else if (!advice)
      say(title, "The rest depend on results that are still missing, or are beyond the budget.", "warn");
    else offerMore(title, wanted - trials.length);
  }

  /** The API's advice is for programs. Here a button follows it. */
  function offerMore(title, missing) {
    const parallelism = waiting.length + missing;
    const raise = async () => {
      await send("PATCH", path, { parallelism });
      onchange();
      await ask(missing);
    };
    const text = `This job plans for ${plural(job.spec.parallelism, "trial")} at a time. `;
    say(title, [text, may("write") && action(`Run ${count(parallelism)} at a time`, raise, "small")], "warn");
  }

  const howMany = h("input", {
    type: "number",
    class: "how-many",
    min: 1,
    max: 1000,
    required: true,
    value: Math.min(job.spec.parallelism, 8),
    "aria-label": "How many trials",
  });
  const get = action("Get next trials", () => howMany.reportValidity() && ask(howMany.valueAsNumber), "primary");
  const getting = h("div", { class: "tools" }, howMany, get);
  const tools = may("evaluate") && [
    job.spec.objective.type === "external" && getting,
    may("write") && button("Add a run", () => askToAdd(context)),
    !isFit(job.spec) && sheetMenu(context), // a row of a sheet cannot hold a series
  ];
  const note = may("evaluate")
    ? "Results can come in any order, also days later."
    : "Your key may only read, so it cannot get trials or enter results.";
  const element = card({ title: "Trials to run", note, tools }, message, blank, cards.element, more);
  poll(signal, POLL_MS, async () => void (element.checkVisibility() && (await refresh())));

  function show(latest) {
    job = context.job = latest;
    getting.hidden = hasEnded(job);
    refresh();
  }
  return { element, show, say };
}

function blankText(job) {
  if (hasEnded(job)) return may("write") ? "This job has ended. Resume it for more trials." : "This job has ended.";
  const canAsk = may("evaluate") && job.spec.objective.type === "external";
  return `No trial is waiting.${canAsk ? " Get the next one when you are ready." : ""}`;
}
