// Keeps the colours under their text box: they scroll with it, and its caret and its clicks find their tokens.
{
  const boxOf = (part) => part.closest(".coloured-box").querySelector("textarea");

  const follow = () => {
    for (const passage of document.querySelectorAll(".coloured-box .passage")) passage.scrollTop = boxOf(passage).scrollTop;
  };

  // Each text node, with the place in the box at which it starts.
  function* pieces(passage) {
    const walker = document.createTreeWalker(passage, NodeFilter.SHOW_TEXT);
    for (let start = 0, node; (node = walker.nextNode()); start += node.length) yield { node, start };
  }

  disc.colours = {
    follow,

    // scrollIntoView would move the page as well.
    scrollTo(span) {
      if (!span) return;
      follow();
      const box = boxOf(span), frame = box.getBoundingClientRect(), { top, bottom } = span.getBoundingClientRect();
      if (top < frame.top || bottom > frame.bottom) box.scrollTop += (top + bottom - frame.top - frame.bottom) / 2;
      follow();
    },

    spanAt: ({ clientX, clientY }) => document.elementsFromPoint(clientX, clientY).find((each) => each.matches(".colours [data-token]")),

    spanAtCaret(passage) {
      const caret = boxOf(passage).selectionStart;
      return [...pieces(passage)].findLast(({ start }) => start <= caret)?.node.parentElement.closest("[data-token]");
    },
  };

  document.addEventListener("scroll", ({ target }) => target.closest?.(".coloured-box") && follow(), true);
  new MutationObserver((changes) => changes.some(({ target }) => target.closest?.(".colours")) && follow())
    .observe(document.documentElement, { childList: true, subtree: true });

  document.addEventListener("click", (event) => {
    const link = event.target.closest?.(".colours .legend a");
    if (!link) return;
    event.preventDefault();
    disc.colours.scrollTo(link.closest(".colours").querySelector(`${link.hash} [data-token]`));
  });
}
