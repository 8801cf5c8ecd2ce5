/** The way into scoring: who scores, and whether the random sample or every epoch. */

import { attempt, link } from "../components/shell.js";
import { labelled, openDialog } from "../dialogs/dialog.js";
import { get, request } from "../lib/api.js";
import { button, el, panel } from "../lib/dom.js";
import { counted, duration } from "../lib/format.js";
import { go } from "../lib/navigation.js";
import { isBlindedTo } from "../review/review.js";
import { Course } from "./course.js";
import { resultOf } from "./result.js";
import { scoringScreen } from "./screen.js";
import { Sheet } from "./sheet.js";

/** @import { Me, Recording, Scoring } from "../lib/types.js" */

const BLINDED = "Scoring shows a patient's sleep, so it needs a scorer's or an admin's account.";
const HIDDEN =
  "While you score, you see nothing of the monitor's answer or of other scorers' work.";
const SAMPLE =
  "Epochs from all over the recording, each with the minutes before it. They show how well the " +
  "monitor did, in about twenty minutes. Every scorer gets the same ones.";
const FINAL =
  "The result tells of the monitor's answers, so these scores cannot be changed after it.";

/** @param {Record<string, string>} changes To the present address. */
function addressWith(changes) {
  const query = { ...Object.fromEntries(new URLSearchParams(location.search)), ...changes };
  return `/score?${new URLSearchParams(Object.entries(query).filter(([, value]) => value))}`;
}

/** Without accounts, only a name tells two scorers apart.
 * @param {(name: string) => Promise<unknown>} check */
function nameForm(check) {
  const name = el("input", { required: true, maxLength: 32, autocomplete: "username" });
  const submit = el("button", { type: "submit", className: "primary" }, "Continue");
  const form = el("form", { id: "scorer" }, labelled("Your name or initials", name), submit);
  form.onsubmit = (event) => {
    event.preventDefault();
    const scorer = name.value.trim();
    attempt(check(scorer).then(() => go(addressWith({ scorer }), "replace")));
  };
  return panel("Who is scoring?", el("p", {}, "Use the same name each time."), form);
}

/**
 * @param {Recording} recording
 * @param {Scoring} scoring
 * @param {Sheet} sheet
 */
function choices({ id, ended, duration_s }, { scorer, epochs, sample, sampled_s, result }, sheet) {
  async function begin() {
    await request("POST", `recordings/${id}/sample?${new URLSearchParams({ scorer })}`);
    go(addressWith({ epochs: "sample" }));
  }
  const running =
    `This recording has not ended. Its sample is drawn only once, and would stand for the ` +
    `${duration(duration_s)} so far.`;
  const start = button("Score the sample", () =>
    sample || ended
      ? attempt(begin())
      : openDialog("Draw the sample already?", [el("p", {}, running)], {
          label: "Draw",
          save: begin,
        }),
  );
  /** @type {(done: number, of: number, control: HTMLElement) => HTMLElement} */
  const offer = (done, of, control) =>
    el("div", { className: "bar" }, control, of ? `${done} of ${counted(of, "epoch")} scored` : "");
  const inSample = sample?.filter((epoch) => sheet.stages.has(epoch)).length ?? 0;
  return [
    panel(`Scoring as ${scorer}`, el("p", {}, HIDDEN)),
    result
      ? resultOf(result, sampled_s)
      : panel("A random sample", el("p", {}, SAMPLE), offer(inSample, sample?.length ?? 0, start)),
    panel(
      "The whole recording",
      offer(sheet.stages.size, epochs, link(addressWith({ epochs: "all" }), "Score every epoch")),
    ),
  ];
}

/**
 * @param {HTMLElement} content
 * @param {Recording} recording
 * @param {Me} me
 */
export async function showScoring(content, recording, me) {
  const [path, query] = [`recordings/${recording.id}`, new URLSearchParams(location.search)];
  /** @type {(scorer: string) => Promise<Scoring>} */
  const load = (scorer) => get(`${path}/scores?${new URLSearchParams({ scorer })}`);
  if (isBlindedTo(recording, me))
    return content.append(panel("This recording is blinded", el("p", {}, BLINDED)));
  const name = me.logged_in ? me.name : query.get("scorer");
  if (!name) return content.append(nameForm(load));
  const scoring = await load(name);
  if (!scoring.epochs) return content.append(el("p", {}, "This recording has no whole epoch yet."));
  const sheet = new Sheet(recording.id, scoring);
  const isSample = query.get("epochs") === "sample" && !!scoring.sample && !scoring.result;
  if (!isSample && query.get("epochs") !== "all")
    return content.append(...choices(recording, scoring, sheet));

  async function finish() {
    await sheet.save();
    if (sheet.unsaved) throw new Error(`Some scores are not saved yet. ${sheet.failure}`);
    await request(
      "POST",
      `${path}/sample/finish?${new URLSearchParams({ scorer: scoring.scorer })}`,
    );
    go(addressWith({ epochs: "" }), "replace");
  }
  const done = isSample
    ? button("Finish and see the result", () =>
        openDialog("Finish the sample?", [el("p", {}, FINAL)], { label: "Finish", save: finish }),
      )
    : link(addressWith({ epochs: "" }), "Every epoch is scored: done");
  done.classList.add("primary");
  const course = new Course(sheet, scoring.epochs, scoring.sample, isSample);
  const screen = scoringScreen(recording, sheet, course, done);
  content.append(screen.element);
  screen.update();
}
