// Hides each result whose subject has changed, and asks for a new one after a pause. subject.py stamps the results.
{
  const PAUSE_MILLISECONDS = 700;
  const CRC_TABLE = Uint32Array.from({ length: 256 }, (_, value) => {
    for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
    return value;
  });
  // By a subject's name. One that has no stamp here is as the page opened.
  const stamps = new Map(), pauses = new Map();
  // Those that have been asked for at their present values. Once is enough, and cannot become a loop.
  const asked = new Set();
  const all = (selector) => [...document.querySelectorAll(selector)];

  const spelled = (value) => (["number", "boolean"].includes(typeof value) ? Number(value).toFixed(9) : (value ?? ""));

  const stamp = (values) => {
    const text = values.map(spelled).join("\0").replace(/\r\n?/g, "\n");
    let crc = -1;
    for (let place = 0; place < text.length; place++) {
      const unit = text.charCodeAt(place);
      crc = CRC_TABLE[(crc ^ unit) & 255] ^ (crc >>> 8);
      crc = CRC_TABLE[(crc ^ (unit >> 8)) & 255] ^ (crc >>> 8);
    }
    return String(~crc >>> 0);
  };

  const refresh = () => {
    const unsettled = new Set();
    for (const result of all("[data-subject]")) {
      const { subject, stamp } = result.dataset, isStale = (stamps.get(subject) ?? stamp) !== stamp;
      result.toggleAttribute("data-stale", isStale);
      if (isStale || result.querySelector(".working")) unsettled.add(`follows-${subject}`);
    }
    for (const part of all(".follower")) part.toggleAttribute("inert", [...part.classList].some((each) => unsettled.has(each)));
  };

  disc.subjects = {
    stamp,

    changed(name, values, button) {
      const now = stamp(values);
      if (now !== stamps.get(name)) asked.delete(name);
      stamps.set(name, now);
      refresh();
      if (!button) return;
      const askAgain = () => {
        const again = document.getElementById(button), isStale = all(`[data-subject="${name}"][data-stale]`).length;
        if (!isStale || !again || again.disabled || asked.has(name)) return;
        asked.add(name);
        again.click();
      };
      clearTimeout(pauses.get(name));
      pauses.set(name, setTimeout(askAgain, PAUSE_MILLISECONDS));
    },
  };

  // Gradio changes HTML in place, attributes and all.
  const attributeFilter = ["data-stamp", "data-stale"];
  new MutationObserver(refresh).observe(document.documentElement, { childList: true, subtree: true, attributeFilter });
}
