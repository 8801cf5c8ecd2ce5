/** The login page. */

import { languageChoice } from "../components/shell.js";
import { watch } from "../components/watch.js";
import { inWords, request } from "../lib/api.js";
import { byId, setText } from "../lib/dom.js";
import { go, thisVisit } from "../lib/navigation.js";

export function openLogin() {
  const form = /** @type {HTMLFormElement} */ (byId("login"));
  const [problem, visit] = [byId("problem"), thisVisit()];
  const next = new URL(new URLSearchParams(location.search).get("next") ?? "/ward", location.href);
  const goBack = () =>
    visit.aborted || go(next.origin === location.origin ? next : "/ward", "replace");
  byId("menu").append(languageChoice());
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      await request("POST", "login", Object.fromEntries(new FormData(form)));
      watch.afterLogin();
      goBack();
    } catch (error) {
      setText(problem, inWords(error));
    }
  };
  // Someone may also log in on another tab of this browser.
  let wasRefused = false;
  watch.share({
    show: () => wasRefused && goBack(),
    lost: () => {
      wasRefused ||= watch.needsLogin;
    },
  });
}
