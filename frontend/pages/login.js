/** The login page. */

import { inWords, request } from "../lib/api.js";
import { byId, setText } from "../lib/dom.js";

const form = /** @type {HTMLFormElement} */ (byId("login"));

form.onsubmit = async (event) => {
  event.preventDefault();
  try {
    await request("POST", "login", Object.fromEntries(new FormData(form)));
    const next = new URL(
      new URLSearchParams(location.search).get("next") ?? "/ward",
      location.href,
    );
    location.assign(next.origin === location.origin ? next : "/ward");
  } catch (error) {
    setText("problem", inWords(error));
  }
};
// Until now, Enter would have posted the form to a page that cannot take it.
byId("submit").removeAttribute("disabled");
