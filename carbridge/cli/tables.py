"""Results on standard output, as plain text that is never wrapped or cut."""

from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from carbridge.workflow.fitted import Fit
    from carbridge.workflow.validating import Validation


def show_fit(fit: "Fit") -> None:
    typer.echo(str(fit))


def show_validation(validation: "Validation") -> None:
    typer.echo(str(validation))
