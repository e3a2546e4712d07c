// A link is #kind/1.data.end, where data is JSON, deflated, in base64url. Browsers send a fragment to no server.
// People keep links, so another format needs another version, and this one must go on opening.
{
  const VERSION = "1";
  const LONG_FOR_A_CHAT = 4000;
  const AGAIN = "Ask the sender for it again, or for the text itself.";
  const DAMAGED = `This link is damaged. ${AGAIN}`;

  class Refusal extends Error {}

  const tooLong = (remedy) => {
    const [characters, bytes] = [disc.limits.linkCharacters, disc.limits.linkBytes].map((n) => n.toLocaleString("en"));
    return new Refusal(`A link may have ${characters} characters and hold ${bytes} bytes, and this is too long. ${remedy}`);
  };

  const pack = async (contents) => {
    const json = new Blob([JSON.stringify(contents)]), refusal = tooLong("Shorten the text, or send it as a file.");
    if (json.size > disc.limits.linkBytes) throw refusal;
    const bytes = await new Response(json.stream().pipeThrough(new CompressionStream("deflate"))).arrayBuffer();
    const base64 = btoa(Array.from(new Uint8Array(bytes), (byte) => String.fromCharCode(byte)).join(""));
    const packed = `${VERSION}.${base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}.end`;
    if (packed.length > disc.limits.linkCharacters) throw refusal;
    return packed;
  };

  const inflate = async (data) => {
    const bytes = Uint8Array.from(atob(data.replaceAll("-", "+").replaceAll("_", "/")), (each) => each.charCodeAt(0));
    const reader = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")).getReader();
    const pieces = [];
    for (let size = 0, piece; (piece = (await reader.read()).value); pieces.push(piece)) {
      size += piece.length;
      if (size > disc.limits.linkBytes) {
        await reader.cancel();
        throw tooLong("Ask the sender for the text itself.");
      }
    }
    return new Blob(pieces).text();
  };

  const unpack = async (packed) => {
    if (packed.length > disc.limits.linkCharacters) throw tooLong("Ask the sender for the text itself.");
    const [version, data, end] = packed.split(".");
    if (/^\d+$/.test(version) && version !== VERSION) {
      throw new Refusal("This link comes from a newer version of the page. Ask the sender for the text itself.");
    }
    // A sentence's punctuation may cling to the end.
    if (!end?.startsWith("e")) throw new Refusal(`This link was cut short: a whole one ends in “.end”. ${AGAIN}`);
    if (version !== VERSION) throw new Refusal(DAMAGED);
    return JSON.parse(await inflate(data));
  };

  const reason = (error, otherwise) => {
    if (!window.CompressionStream) return "This browser is too old for links. Use a newer one, or paste the text.";
    return error instanceof Refusal ? error.message : otherwise;
  };

  disc.openLink = async (kind, packed) => {
    let contents;
    try {
      contents = await unpack(packed);
      if (!kind.fits(contents)) throw new Refusal(DAMAGED);
    } catch (error) {
      return disc.ask("The link could not be opened", [reason(error, DAMAGED)]);
    }
    await kind.open(contents);
  };

  disc.mayReplace = (what) =>
    disc.ask(`Replace ${what}?`, [`The link brings a text of its own, which would take the place of ${what}.`], {
      offer: "Open the link",
      refusal: "Keep mine",
    });

  const copied = async (address) => {
    try {
      await navigator.clipboard.writeText(address);
      return true;
    } catch {
      return false; // Plain http has no clipboard, and a frame may be denied it.
    }
  };

  disc.copyLink = async (button, kind, contents, { promise, needsKey }) => {
    let address;
    try {
      address = `${disc.pageAddress()}#${kind}/${await pack(contents)}`;
    } catch (error) {
      return disc.ask("No link was made", [reason(error, "The browser could not pack the text. Send it as a file.")]);
    }
    const remarks = [promise];
    if (needsKey) remarks.push("Your key is not in the link, and the text needs it. Pass it on in some other way.");
    if (/^(localhost|127\.[\d.]+|0\.0\.0\.0|\[::1\])$/.test(new URL(address).hostname)) {
      remarks.push("This page's address works on this computer only.");
    }
    if (address.length > LONG_FOR_A_CHAT) remarks.push("The link is long, and a chat app may cut it short.");
    if (await copied(address)) return needsKey ? disc.ask("Link copied", remarks) : disc.toast(button, "Link copied", ...remarks);
    const box = disc.element("textarea", { value: address, readOnly: true, rows: 4, ariaLabel: "The link" });
    box.onfocus = () => box.select();
    disc.ask("Copy this link", ["The browser does not let this page copy it for you.", box, ...remarks]);
  };
}
