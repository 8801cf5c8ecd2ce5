/**
 * Going from page to page within one document. Loading a new document would interrupt the alarms,
 * and the browser would block their sound until the next touch.
 */

/** @type {Record<string, () => void>} */
let pages = {};
let visit = new AbortController();

/** Aborts when the present page is left. */
export const thisVisit = () => visit.signal;

/** @param {URL} url */
const isPage = (url) => url.origin === location.origin && url.pathname in pages;

function openPage() {
  visit.abort();
  visit = new AbortController();
  pages[location.pathname]?.();
}

/**
 * @param {string | URL} address
 * @param {"push" | "replace"} entry What happens to the browser's history.
 */
export function go(address, entry = "push") {
  const url = new URL(address, location.href);
  if (!isPage(url)) return location.assign(url);
  history[`${entry}State`](null, "", url);
  scrollTo(0, 0);
  openPage();
}

/** @param {Record<string, () => void>} byPath */
export function startNavigation(byPath) {
  pages = byPath;
  addEventListener("popstate", openPage);
  addEventListener("click", (event) => {
    const link = event.target instanceof Element ? event.target.closest("a") : null;
    const elsewhere = event.ctrlKey || event.metaKey || event.shiftKey || event.altKey;
    if (!link?.href || elsewhere || !isPage(new URL(link.href))) return;
    event.preventDefault();
    go(link.href);
  });
  openPage();
}
