// Each tab has an address, #name, and a place in it has #name/id. Back and forward follow them.
// On Spaces the page is in a frame, which gets the address bar's fragment as it loads, and must report each later one.
{
  const HUB = "https://huggingface.co";
  const tabs = () => [...document.querySelectorAll("#tabs > .tab-wrapper [role=tab]")];
  const tabNamed = (name) => tabs().find((tab) => tab.dataset.tabId === name);
  // Against Gradio's <base>, a bare fragment would drop the query, and Back would then fire no hashchange.
  const inFull = (address) => new URL(`#${address}`, location.href);
  let following = false, reported = location.hash;

  disc.currentTab = () => tabs().find((tab) => tab.ariaSelected === "true")?.dataset.tabId;

  // Where others can open this page. The query stays out, since it can hold a token.
  disc.pageAddress = () => {
    const around = location.ancestorOrigins?.[0] ?? document.referrer;
    // Only the Space's own page there opens a private Space, and brings a visitor's own GPU quota.
    const isOnHub = parent !== window && gradio_config.space_id && `${around}/`.startsWith(`${HUB}/`);
    return isOnHub ? `${HUB}/spaces/${gradio_config.space_id}` : location.origin + location.pathname;
  };

  // The browser delivers this to no other site that frames the page.
  const report = () => {
    if (parent === window || location.hash === reported) return;
    reported = location.hash;
    parent.postMessage({ hash: reported || `#${tabs()[0].dataset.tabId}` }, HUB);
  };

  const rename = (address) => {
    history.replaceState(null, "", inFull(address));
    report();
  };

  const show = (tab) => {
    following = true;
    tab.click();
    following = false;
  };

  disc.followAddress = async () => {
    const [, name, rest] = location.hash.match(/^#?([^/]*)\/?(.*)/);
    const kind = disc.linkKinds[name];
    if (kind) {
      // Or a reload would open the link again, over the visitor's edits.
      rename(kind.tab);
      show(tabNamed(kind.tab));
      return disc.openLink(kind, rest);
    }
    if (!name || tabNamed(name)) show(tabNamed(name) ?? tabs()[0]);
    else {
      // A plain anchor, such as a legend's. It gets its tab's name, so that it works in a fresh page too.
      const panel = document.getElementById(name)?.closest("#tabs > [role=tabpanel]");
      const tab = tabs().find((each) => each.getAttribute("aria-controls") === panel?.id);
      rename(`${tab?.dataset.tabId ?? disc.currentTab()}/${name}`);
      if (!tab || tab.ariaSelected === "true") return;
      return disc.followAddress();
    }
    if (!rest) return;
    const address = location.hash, place = await disc.drawn(() => document.getElementById(rest), 5);
    if (address === location.hash) place?.scrollIntoView();
  };

  addEventListener("hashchange", () => tabs().length && disc.followAddress());

  document.addEventListener("click", ({ target }) => {
    const tab = target.closest?.("[role=tab]");
    if (!tabs().includes(tab)) return;
    if (!following && tab.ariaSelected !== "true") history.pushState(null, "", inFull(tab.dataset.tabId));
    report();
    document.title = tab === tabs()[0] ? gradio_config.title : `${tab.textContent.trim()} · DISC`;
  }, true);

  document.addEventListener("keydown", (event) => {
    const all = tabs(), place = all.indexOf(event.target);
    const next = { ArrowLeft: place - 1, ArrowRight: (place + 1) % all.length, Home: 0, End: -1 }[event.key];
    if (place < 0 || next === undefined || event.altKey || event.metaKey) return;
    event.preventDefault();
    all.at(next).focus();
  });
}
