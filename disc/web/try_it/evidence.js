// Ties the first tab's coloured text to its score plot, and asks for the rivals of the token that is chosen in either.
{
  const find = (selector) => document.querySelector(selector);
  const passage = () => find("#coloured .passage");
  const plot = () => find("#plot-scores .js-plotly-plot");
  const spans = () => [...document.querySelectorAll("#coloured [data-token]")];
  const indexOf = (span) => Number(span.dataset.token);
  // The later parts of a character have no text of their own.
  const spanOf = (index) => [0, 1, 2, 3].map((back) => find(`#coloured [data-token="${index - back}"]`)).find(Boolean);
  let pointed = null, cursor = null;

  // scrollIntoView would move the page as well.
  const scrollTo = (span) => {
    if (!span) return;
    const box = passage(), frame = box.getBoundingClientRect(), { top, bottom } = span.getBoundingClientRect();
    if (top < frame.top || bottom > frame.bottom) box.scrollTop += (top + bottom - frame.top - frame.bottom) / 2;
  };

  // A band behind the bar, which may itself be under a pixel wide. The plot counts tokens from 1.
  const drawBeam = (style, index) => {
    find(`#plot-scores .beam.${style}`)?.remove();
    const { xaxis, yaxis } = plot()?._fullLayout ?? {};
    if (index === null || !xaxis || index + 1 < xaxis.range[0] || index + 1 > xaxis.range[1]) return;
    const beam = Object.assign(document.createElement("div"), { className: `beam ${style}` });
    const width = Math.max(5, xaxis.l2p(1) - xaxis.l2p(0));
    const place = { left: xaxis._offset + xaxis.l2p(index + 1) - width / 2, width, top: yaxis._offset, height: yaxis._length };
    for (const [side, pixels] of Object.entries(place)) beam.style[side] = `${pixels}px`;
    beam.dataset.token = index;
    plot().querySelector(".svg-container").prepend(beam);
  };

  const light = (style, index) => {
    find(`#coloured .${style}`)?.classList.remove(style);
    if (index !== null) spanOf(index)?.classList.add(style);
    drawBeam(style, index);
  };

  const tokenAt = ({ target, clientX }) => {
    const span = target.closest?.("#coloured [data-token]");
    if (span) return indexOf(span);
    if (!target.matches?.("#plot-scores .nsewdrag")) return null;
    const { _fullLayout, data } = plot();
    const number = Math.round(_fullLayout.xaxis.p2l(clientX - target.getBoundingClientRect().left));
    return data.some((trace) => trace.x.includes(number)) ? number - 1 : null;
  };

  const point = (index, inPlot) => {
    if (index === pointed) return;
    light("pointed", (pointed = index));
    if (inPlot && index !== null) scrollTo(spanOf(index));
    if (inPlot || !plot()?._fullLayout) return;
    Plotly.Fx.unhover(plot());
    if (find("#plot-scores .beam.pointed")) Plotly.Fx.hover(plot(), { xval: index + 1 });
  };

  const choose = (index) => {
    light("chosen", (disc.tokens.chosen = index));
    document.body.classList.toggle("disc-rivals", index !== null);
    if (index === null) return;
    cursor = index;
    scrollTo(spanOf(index));
    // On a narrow screen the panel is a sheet, which would cover the text.
    if (getComputedStyle(find("#rivals")).position === "fixed") passage().scrollIntoView();
    disc.tokens.answered();
    disc.tokens.ask();
  };

  const close = () => {
    if (find("#rivals").contains(document.activeElement)) passage()?.focus({ preventScroll: true });
    choose(null);
  };

  // The token that stands above or below, for -1 or 1.
  const inNextLine = (span, direction) => {
    const last = (each) => [...each.getClientRects()].at(-1);
    const from = last(span);
    const distance = ({ top, left }) =>
      direction * (top - from.top) > from.height / 2 ? 1e4 * Math.abs(top - from.top) + Math.abs(left - from.left) : Infinity;
    const ranked = spans().map((each) => [distance(last(each) ?? from), each]);
    return ranked.reduce((best, each) => (each[0] < best[0] ? each : best), [Infinity, span])[1];
  };

  const reachedBy = (key) => {
    const all = spans(), now = cursor === null ? undefined : spanOf(cursor);
    const moves = {
      Enter: () => now,
      ArrowRight: () => all[all.indexOf(now) + 1] ?? now,
      ArrowLeft: () => all[all.indexOf(now) - 1] ?? now,
      ArrowDown: () => inNextLine(now, 1),
      ArrowUp: () => inNextLine(now, -1),
    };
    if (key === "Home" || key === "End") return all.at(key === "Home" ? 0 : -1);
    if (!Object.hasOwn(moves, key)) return undefined;
    return now ? moves[key]() : all.find((each) => each.getBoundingClientRect().top >= passage().getBoundingClientRect().top);
  };

  disc.tokens = {
    chosen: null,
    ask() {}, // The panel sets it.

    // An answer about another token is on its way out.
    answered() {
      const about = find("#rivals [data-about-token]")?.dataset.aboutToken;
      document.body.classList.toggle("disc-asking", about !== undefined && Number(about) !== disc.tokens.chosen);
    },

    redrawn() {
      cursor = null;
      point(null);
      choose(null);
      requestAnimationFrame(() => {
        if (!passage()) return;
        passage().scrollTop = 0;
        scrollTo(spanOf(Number(passage().dataset.firstOfNote)));
      });
    },
  };

  document.addEventListener("pointermove", (event) => point(tokenAt(event), Boolean(event.target.closest?.("#plot-scores"))));
  addEventListener("resize", () => setTimeout(() => drawBeam("chosen", disc.tokens.chosen), 300));

  // Plotly passes a click on without letting it bubble.
  document.addEventListener("click", (event) => {
    const index = tokenAt(event), link = event.target.closest?.("#coloured .legend a");
    if (index !== null) choose(index);
    else if (event.target.closest?.("#rivals .close")) close();
    else if (link) {
      event.preventDefault();
      scrollTo(find(`#coloured ${link.hash} [data-token]`));
    }
  }, true);

  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape" && disc.tokens.chosen !== null) close();
    if (event.target !== passage() || event.altKey || event.ctrlKey || event.metaKey) return;
    const span = reachedBy(event.key);
    if (!span) return;
    event.preventDefault();
    choose(indexOf(span));
  });

  // The panel lies over the other columns, and must not hide what has the focus.
  document.addEventListener("focusin", ({ target }) => {
    if (disc.tokens.chosen !== null && target.closest("#bench") && !target.closest("#coloured, #rivals")) choose(null);
  });
}
