"""The Jinja environment over the `templates/` folder."""

from functools import cache
from pathlib import Path

import jinja2

_PACKAGE = Path(__file__).parent
# A wheel holds the templates inside the package; a checkout holds them beside it.
TEMPLATES = next(
    folder for folder in (_PACKAGE / "templates", _PACKAGE.parent / "templates") if folder.is_dir()
)


@cache
def environment() -> jinja2.Environment:
    return jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        autoescape=jinja2.select_autoescape(["html", "svg"], default_for_string=False),
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )


def render_template(path: str, /, **context: object) -> str:
    return environment().get_template(path).render(context)
