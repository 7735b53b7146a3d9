"""Results as plain aligned text on standard output: never wrapped or cut, whatever the width."""

from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from carbridge.workflow.fitted import Fit


def show_fit(fit: "Fit") -> None:
    typer.echo(fit.summary().to_string())


def show_validation(validation: object) -> None:
    typer.echo(str(validation))
