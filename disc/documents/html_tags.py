"""HTML's elements by what they do to a text. Both a web page's reader and the repair of markup in a text use these."""

PREFORMATTED = {"pre", "textarea", "xmp", "listing", "plaintext"}
BLOCKS = PREFORMATTED | {
    *("p", "div", "h1", "h2", "h3", "h4", "h5", "h6", "hr", "blockquote", "address", "center", "body"),
    *("article", "aside", "footer", "header", "main", "nav", "section", "figure", "figcaption", "details", "summary"),
    *("ul", "ol", "li", "dl", "dt", "dd", "menu", "table", "caption", "tr", "td", "th"),
    *("form", "fieldset", "legend", "option", "button", "dialog"),
}
INLINE = {
    *("a", "abbr", "b", "bdi", "big", "cite", "code", "del", "dfn", "em", "font", "i", "img", "ins", "kbd", "mark"),
    *("q", "s", "samp", "small", "span", "strike", "strong", "sub", "sup", "time", "tt", "u", "var", "wbr"),
    *("html", "meta", "thead", "tbody", "tfoot", "o:p"),
}
