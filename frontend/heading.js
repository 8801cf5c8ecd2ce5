/** Which bed this is and where its signal comes from. */

import { byId, setText } from "./dom.js";

/** @import { Bed } from "./api.js" */

/** @param {Bed} bed */
function origin({ simulated, source, speed }) {
  const pace = speed === 1 ? "" : speed === null ? ", full speed" : ` ×${speed}`;
  if (simulated) return `SIMULATED patient${pace}`;
  return source === "edf" ? `REPLAY${pace}` : "";
}

/**
 * @param {Bed} bed
 * @param {Bed[]} all
 */
export function showHeading(bed, all) {
  document.title = `Bed ${bed.name} · IDOS monitor`;
  setText("bed-name", `Bed ${bed.name}`);
  setText("origin", origin(bed));
  byId("origin").hidden = !origin(bed);
  setText("warnings", bed.warnings.join("; "));
  const links = all.map(({ name }) => {
    const link = document.createElement("a");
    link.href = `/?${new URLSearchParams({ bed: name })}`;
    link.textContent = name;
    if (name === bed.name) link.ariaCurrent = "page";
    return link;
  });
  byId("beds").replaceChildren(...(links.length > 1 ? links : []));
}
