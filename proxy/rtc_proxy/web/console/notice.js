// Shows a message in the corner of the page until the user closes it.

import { byId, element } from "./dom.js";

export function notify(...parts) {
  const notice = byId("notice");
  notice.replaceChildren(...parts, element("button", { onclick: () => notice.replaceChildren() }, "Close"));
}
