"""`generate` and `diff`: the only commands that import the generator."""

from __future__ import annotations

import json
from collections.abc import Sequence

import attrs
import click

from codabind._cli import shared


@click.command()
@click.argument("sources", nargs=-1, required=True)
@click.option("-o", "--output", required=True, metavar="DIR", help="The package to write.")
@click.option(
    "--product",
    "products",
    metavar="TYPE",
    multiple=True,
    help="Only these product types, and the types that they need. Takes globs; repeatable.",
)
@click.option("--strict", is_flag=True, help="Fail if any definition is not supported.")
@click.option("--check", is_flag=True, help="Write nothing; exit 1 if DIR is out of date.")
def generate(
    sources: Sequence[str], output: str, products: Sequence[str], strict: bool, check: bool
) -> None:
    """Write a package of typed bindings.

    Each source is a .codadef archive, a folder of definitions or pages, or one page.

    \b
    Examples:
      codabind generate EPS-20250709.codadef -o eps
      codabind generate CRYOSAT.codadef --product 'SIR_*_1B' -o level1
      codabind generate spec -o bindings --check
    """
    import codabind_codegen

    done = codabind_codegen.generate(sources, output, products=products, strict=strict, check=check)
    for name, reason in done.skipped:
        shared.complain(f"{name}: {reason}", "skipped")
    if check and done.changed:
        listed = ", ".join(done.changed[:5]) + (
            f" and {len(done.changed) - 5} more" if done.changed[5:] else ""
        )
        shared.complain(f"{output} is out of date: {listed}")
        raise click.exceptions.Exit(1)
    state = f"{len(done.changed)} files changed" if done.changed else "up to date"
    counts = f"{len(done.products)} products, {len(done.types)} types, {len(done.skipped)} skipped"
    click.echo(f"{output}: {counts}; {state}")


@click.command()
@click.argument("old")
@click.argument("new")
@click.option("--format", "format_", type=click.Choice(["text", "json"]), default="text")
def diff(old: str, new: str, format_: str) -> None:
    """Compare two definitions. Exit 1 if typed code breaks or values change.

    Each side is a source as for generate; SOURCE::NAME picks one definition in it.

    \b
    Examples:
      codabind diff old/CRYOSAT.codadef new/CRYOSAT.codadef
      codabind diff CRYOSAT.codadef::SIR_SAR_2__v2 CRYOSAT.codadef::SIR_SAR_2__v3
    """
    import codabind_codegen

    changes = codabind_codegen.diff(old, new)
    if format_ == "json":
        click.echo(json.dumps([attrs.asdict(change) for change in changes], indent=2))
    elif changes:
        shared.print_table([(c.effect, c.kind, c.path, c.detail) for c in changes])
    else:
        click.echo("no differences")
    if any(change.breaks_code or change.changes_values for change in changes):
        raise click.exceptions.Exit(1)
