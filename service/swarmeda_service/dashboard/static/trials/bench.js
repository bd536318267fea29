// Working by hand: getting trials, seeing those that are out, and entering their results, one by one or on a sheet.

import { action, menu } from "../core/actions.js";
import { download, post, send, upload } from "../core/api.js";
import { h, newId, patch, replace } from "../core/dom.js";
import { count, moment, plural } from "../core/format.js";
import { hasEnded, load, poll, throttled } from "../core/live.js";
import { button, card, muted, notice, placeholder, time } from "../core/widgets.js";
import { nested } from "../forms/fields.js";
import { requestForm, submitButton } from "../forms/request.js";
import { axesOf, settingOf } from "../job/describe.js";
import { askToAdd } from "./dialogs.js";
import { resultEditor } from "./inputs.js";

const LEASE_SECONDS = 30 * 24 * 3600; // the longest there is, as an experiment may take weeks
const [MOST_SHOWN, MOST_SETTINGS] = [48, 60];
const POLL_MS = 2000; // others may ask too, which changes none of the job's figures

/** Calls `onwaiting` with the trials that are out, whenever it has read them. */
export function benchPanel({ job, path, signal, onchange }, onwaiting) {
  const { spec } = job;
  const list = h("div", { class: "waiting" });
  const [message, blank, more] = [h("div", { role: "status" }), h("div"), h("div")];
  const cards = new Map(); // by trial id, so that what is being typed outlasts live updates
  let waiting = [];

  const say = (...parts) => replace(message, parts.length > 0 && notice(...parts));
  const done = (title, text, kind = "good") => {
    say(title, text, kind);
    refresh();
    onchange();
  };

  const refresh = throttled(signal, 0, async () => {
    const page = await load(`${path}/trials`, { limit: 1000 }, signal);
    waiting = page.items;
    showCards(waiting.slice(0, MOST_SHOWN));
    const hint = hasEnded(job)
      ? "This job has ended. Resume it for more trials."
      : "No trial is out. Get the next one when you are ready.";
    patch(blank, !waiting.length && placeholder(hint));
    patch(
      more,
      waiting.length > MOST_SHOWN && muted(`The first ${MOST_SHOWN} are shown. The sheet has all that are out.`),
    );
    onwaiting(waiting);
  });

  function showCards(trials) {
    const hadFocus = list.contains(document.activeElement);
    for (const [id, { element }] of cards) {
      if (trials.some((trial) => trial.id === id)) continue;
      element.remove();
      cards.delete(id);
    }
    trials.forEach((trial, index) => {
      if (!cards.has(trial.id)) {
        cards.set(trial.id, trialCard(spec, trial, tell));
        list.insertBefore(cards.get(trial.id).element, list.children[index] ?? null);
      }
      cards.get(trial.id).show(trial);
    });
    // So that a row of results can be entered from the keyboard alone.
    if (hadFocus && !list.contains(document.activeElement)) (list.querySelector("input") ?? get).focus();
  }

  async function ask(wanted) {
    // Those that wait with no lease are handed out first, and are on the page already.
    const [known, unleased] = [
      new Set(waiting.map(({ id }) => id)),
      waiting.filter((trial) => !trial.expires_at).length,
    ];
    const { trials, advice, status } = await post(`${path}/ask`, {
      count: wanted + unleased,
      lease_seconds: LEASE_SECONDS,
    });
    const got = trials.filter(({ id }) => !known.has(id)).length;
    const title = got ? `${count(got)} of the ${count(wanted)} that you asked for` : "No further trial yet";
    if (got >= wanted) say();
    else if (status !== "running") say(title, "The job has ended.", "warn");
    else if (!advice) say(title, "The rest depend on results that are still out, or are beyond the budget.", "warn");
    else offerMore(title, waiting.length + wanted, wanted - got);
    await refresh();
  }

  /** The API's advice is for programs. Here a button follows it. */
  function offerMore(title, parallelism, missing) {
    const raise = async () => {
      await send("PATCH", path, { parallelism });
      onchange();
      await ask(missing);
    };
    const text = `This job plans for ${plural(job.spec.parallelism, "trial")} at a time.`;
    say(title, [text, " ", action(`Run ${count(parallelism)} at a time`, raise, "small")], "warn");
  }

  async function tell(id, body) {
    const { duplicates, best } = await post(`${path}/tell`, body);
    done(`Trial ${id} is recorded`, best?.evaluation === id && best.feasible ? "It is the best so far." : null);
    if (duplicates)
      say(
        `Trial ${id} already had a result`,
        "Yours was not recorded. To replace the other, correct it in the table.",
        "warn",
      );
  }

  async function readSheet() {
    const [file] = picker.files;
    if (!file) return;
    say(`Reading ${file.name}…`, null, "running");
    try {
      const { told, added, corrected, unchanged, ignored_columns: ignored } = await upload(`${path}/sheet`, file);
      const counts = { recorded: told, added, corrected, unchanged };
      const parts = Object.entries(counts)
        .filter(([, number]) => number)
        .map(([what, number]) => `${plural(number, "row")} ${what}`);
      const outcome = parts.length ? `${parts.join(", ")}.` : "It holds no results.";
      if (!ignored.length) done(`${file.name} is read`, outcome);
      else done(`${file.name} is read`, `${outcome}\nThese columns were left out: ${ignored.join(", ")}.`, "warn");
    } catch (error) {
      say(error.passing ? `${file.name} may not have arrived` : `Nothing in ${file.name} was applied`, error.message);
    } finally {
      picker.value = ""; // so that the same file, once mended, can be chosen again
    }
  }

  const howMany = h("input", {
    type: "number",
    class: "how-many",
    min: 1,
    max: 1000,
    required: true,
    value: Math.min(spec.parallelism, 8),
    "aria-label": "How many trials",
  });
  const get = action("Get next trials", () => howMany.reportValidity() && ask(howMany.valueAsNumber), "primary");
  const picker = h("input", { type: "file", accept: ".csv,.tsv,.txt,.xlsx", hidden: true, onchange: readSheet });
  const sheet = (text, format) =>
    action(text, () => download(`${path}/sheet?format=${format}`, `${job.id}-trials.${format}`), "quiet");
  const getting = h("div", { class: "tools" }, howMany, get);
  const tools = [
    spec.objective.type === "external" && getting,
    button("Add a run", () => askToAdd(spec, path, ({ ids }) => done(`Your run is added as trial ${ids[0]}`))),
    menu("Sheet", [
      sheet("Download for Excel", "xlsx"),
      sheet("Download as CSV", "csv"),
      button("Upload a filled sheet", () => picker.click(), "quiet"),
    ]),
    picker,
  ];
  const element = card(
    { title: "Trials to run", note: "Results can come in any order, also days later.", tools },
    message,
    blank,
    list,
    more,
  );
  poll(signal, POLL_MS, async () => void (element.checkVisibility() && (await refresh())));

  function show(latest) {
    job = latest;
    getting.hidden = hasEnded(job);
    refresh();
  }
  return { element, show };
}

function trialCard(spec, trial, tell) {
  const [id, when] = [newId(), muted()];
  const used = axesOf(spec).filter((axis) => axis.read(trial) !== undefined);
  const setting = (axis) =>
    h("div", {}, h("dt", {}, axis.label), h("dd", { title: JSON.stringify(axis.read(trial)) }, settingOf(axis, trial)));
  const result = resultEditor(spec);
  const control = nested(["results", 0], { read: (place) => ({ id: trial.id, ...result.read(place) }) });
  const form = requestForm(control, (body) => tell(trial.id, body));
  form.element.classList.add("trial");
  form.element.setAttribute("aria-labelledby", id);
  replace(
    form.element,
    h("header", {}, h("h3", { id }, `Trial ${trial.id}`), when),
    h("dl", { class: "settings" }, used.slice(0, MOST_SETTINGS).map(setting)),
    used.length > MOST_SETTINGS && muted(`The sheet also has the other ${count(used.length - MOST_SETTINGS)}.`),
    result.element,
    form.faults,
    h("footer", {}, result.failed, submitButton("Save result")),
  );

  function show({ asked_at, expires_at }) {
    when.title = expires_at
      ? `It is handed to nobody else until ${moment(expires_at)}`
      : "It is handed to whoever asks next";
    patch(when, asked_at ? ["asked ", time(asked_at)] : "next in line");
  }
  return { element: form.element, show };
}
