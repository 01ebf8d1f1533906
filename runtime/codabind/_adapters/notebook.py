"""The HTML repr: the definition's facts, and none of the data."""

from html import escape

from codabind._core.view import View


def to_html(view: View) -> str:
    rows = "".join(
        "<tr>"
        + "".join(
            f'<td style="text-align:left">{escape(text)}</td>'
            for text in (member.name, member.type_name, member.unit or "", member.description)
        )
        + "</tr>"
        for member in view.LAYOUT.visible
    )
    head = "".join(
        f'<th style="text-align:left">{name}</th>'
        for name in ("field", "type", "unit", "description")
    )
    return f"<details open><summary>{escape(repr(view))}</summary><table><tr>{head}</tr>{rows}</table></details>"
