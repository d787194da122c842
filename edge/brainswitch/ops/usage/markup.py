"""HTML and SVG in which every plain string is text."""

from collections.abc import Iterable, Sequence
from html import escape


class Markup(str):
    """Already escaped."""


def tag(name: str, *children: object, **attributes: object) -> Markup:
    """`class_` and `aria_label` stand for `class` and `aria-label`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(_text(value))}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{written}>{joined(children)}</{name}>")


def joined(children: Iterable[object]) -> Markup:
    return Markup("".join(e if isinstance(e, Markup) else escape(_text(e)) for e in children))


def table(
    label: str, columns: Sequence[str], rows: Iterable[Sequence[object]], class_: str = ""
) -> Markup:
    """A wide table scrolls by itself, so the keyboard must be able to reach it."""
    head = tag("tr", *(tag("th", each, scope="col") for each in columns))
    body = [
        tag("tr", tag("th", name, scope="row"), *(tag("td", each) for each in cells))
        for name, *cells in rows
    ]
    whole = tag("table", tag("thead", head), tag("tbody", *body))
    return tag("div", whole, class_=f"table {class_}", role="group", aria_label=label, tabindex=0)


def _text(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)
