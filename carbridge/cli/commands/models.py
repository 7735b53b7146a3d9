"""`carbridge models`."""

from typing import Annotated

import typer


def models(
    family: Annotated[str | None, typer.Argument(help="The family to describe.")] = None,
) -> None:
    """List the model families, or give one's equations, options and priors."""
    from carbridge.models.describing import describe, overview
    from carbridge.models.families import get_family

    typer.echo(describe(get_family(family)) if family else overview())


def register(app: typer.Typer) -> None:
    app.command()(models)
