"""The command's entry point. Commands import what they need when they run, so --help is instant."""

import typer

from app.cli import service

cli = typer.Typer(
    help="Self-hosted face identification.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
cli.command()(service.serve)
cli.command()(service.worker)
cli.command()(service.sample)


def main() -> None:
    cli()
