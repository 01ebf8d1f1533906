"""`check`."""

from __future__ import annotations

import json
from collections.abc import Sequence

import attrs
import click

from codabind._cli import shared
from codabind._core.errors import ArgumentError
from codabind._core.openable import Openable
from codabind._files.check import check as check_file


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option("--format", "format_", type=click.Choice(["text", "json"]), default="text")
@click.option(
    "--type", "type_name", metavar="NAME", help="Hold the files against this product class."
)
@shared.bindings_option
def check(
    files: Sequence[str], format_: str, type_name: str | None, bindings: Sequence[str]
) -> None:
    """Report every departure of each file from its definition. Exit 1 if there is any.

    Where a file's attributes overrule the definition, that is a note and no error.

    \b
    Examples:
      codabind check downloads/*.N1
      codabind check --format json CS_*.nc
    """
    product = shared.find_class(type_name, bindings) if type_name else None
    if product is not None and not issubclass(product, Openable):
        raise ArgumentError(f"{type_name} is not a whole product")
    reports = []
    for file in files:
        report = check_file(file, bindings=bindings, product=product)
        reports.append(report)
        if format_ == "text":
            lines = [f"error: {finding}" for finding in report.errors]
            lines += [f"note: {finding}" for finding in report.notes]
            verdict = (
                "ok" if report.ok else f"{len(report.errors)} error{'s' * (len(report.errors) > 1)}"
            )
            for line in (*lines, f"{verdict} ({report.product or 'not recognised'})"):
                click.echo(shared.printable(f"{file}: {line}"))
    if format_ == "json":
        click.echo(
            json.dumps([{"ok": report.ok, **attrs.asdict(report)} for report in reports], indent=2)
        )
    if not all(report.ok for report in reports):
        raise click.exceptions.Exit(1)
