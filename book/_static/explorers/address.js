// Settings in the address, as in explorers.html?queue.servers=30#explorer-queue-panel.
// They go in the query, since the fragment names the panel to scroll to.
"use strict";

const Address = {
  /** A Map of the texts that the address holds for one panel. */
  read(panelName) {
    const prefix = `${panelName}.`;
    const own = [...new URLSearchParams(location.search)].filter(([key]) => key.startsWith(prefix));
    return new Map(own.map(([key, text]) => [key.slice(prefix.length), text]));
  },

  /** Replace one panel's settings. The rest of the query stays, and the history does not grow. */
  write(panelName, texts) {
    const url = new URL(location.href);
    for (const name of Address.read(panelName).keys())
      url.searchParams.delete(`${panelName}.${name}`);
    for (const [name, text] of texts) url.searchParams.set(`${panelName}.${name}`, text);
    url.hash = `explorer-${panelName}-panel`;
    history.replaceState(history.state, "", url);
  },
};
