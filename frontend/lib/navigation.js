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
  history.replaceState({ ...history.state, scrollY }, "");
  history[`${entry}State`](null, "", url);
  scrollTo(0, 0);
  openPage();
}

/** After Back, the page is scrolled to where it was left, as soon as it has grown long enough. */
function returnToPage() {
  openPage();
  const place = history.state?.scrollY ?? 0;
  const growth = new ResizeObserver(() => {
    scrollTo(0, place);
    if (scrollY >= place - 1) growth.disconnect();
  });
  growth.observe(document.body);
  const giveUp = () => growth.disconnect();
  visit.signal.addEventListener("abort", giveUp);
  for (const own of ["pointerdown", "wheel", "keydown"])
    addEventListener(own, giveUp, { once: true, signal: visit.signal });
}

/** @param {Record<string, () => void>} byPath */
export function startNavigation(byPath) {
  pages = byPath;
  history.scrollRestoration = "manual";
  addEventListener("popstate", returnToPage);
  addEventListener("click", (event) => {
    const link = event.target instanceof Element ? event.target.closest("a") : null;
    const elsewhere = event.ctrlKey || event.metaKey || event.shiftKey || event.altKey;
    if (!link?.href || elsewhere || !isPage(new URL(link.href))) return;
    event.preventDefault();
    go(link.href);
  });
  openPage();
}
