import { request } from "./client.js";
import { showCompound } from "./compound.js";
import { byId } from "./dom.js";
import { startQuery } from "./query.js";
import { startTree } from "./tree.js";

byId("endpoint").textContent = new URL("sparql", location.origin + location.pathname);
startTree(showCompound);
startQuery();
request("health")
  .then((response) => response.json())
  .then(({ dialect, engine }) => (byId("health").textContent = dialect ? `${engine}, ${dialect}` : ""))
  .catch(() => (byId("health").textContent = "The store does not answer."));
