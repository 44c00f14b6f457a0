"""`keys ...`, and `audit`."""

from typing import Annotated, Literal

import typer

from app.cli.failure import Exit, Failure
from app.cli.options import Limit, OnlyGallery
from app.cli.output import note
from app.cli.session import Session, Yes, command, subcommands

commands = subcommands("Create, list and revoke API keys.")
audit_command = typer.Typer()

_COLUMNS = ("id", "scope", "gallery", "label", "created_at")


@command(commands)
def create(
    session: Session,
    scope: Annotated[
        Literal["identify", "enroll", "admin"],
        typer.Option(
            "--scope", metavar="SCOPE", help="identify, enroll or admin. Each includes the last."
        ),
    ],
    gallery: Annotated[
        str | None,
        typer.Option("--gallery", "-g", metavar="NAME", help="Tie the key to this gallery."),
    ] = None,
    label: Annotated[str | None, typer.Option(metavar="TEXT", help="What it is for.")] = None,
) -> None:
    """Make a key, and write it to standard output this once."""
    session.gallery_name = gallery
    key = session.client.create_key(scope, gallery=gallery, label=label)
    if session.form == "table":
        note(f"The key with the id {key.id} is shown only this once:")
        session.say(key.key)
    else:
        session.show(key, (*_COLUMNS, "key"), [dict(key)])


@command(commands, "list")
def list_keys(session: Session) -> None:
    """List the keys, without their secrets."""
    keys = session.client.keys()
    session.show(keys, _COLUMNS, [dict(key) for key in keys])
    if not keys:
        session.say("There are no keys. `sparseface keys create` makes one.")


@command(commands)
def current(session: Session) -> None:
    """Show what the key in use may do."""
    key = session.client.current_key()
    session.show_one(key, dict(key))


@command(commands, result=False)
def revoke(
    session: Session,
    key_id: Annotated[str, typer.Argument(metavar="ID", help="As `keys list` shows it.")],
    yes: Yes = False,
) -> None:
    """Make a key stop working, at once and for good."""
    # Looked up here, so that a secret given by mistake never reaches a URL.
    keys = session.client.keys()
    key = next((key for key in keys if key.id == key_id), None)
    if key is None:
        raise Failure("No key has that id. `sparseface keys list` shows them.", Exit.FAILED)
    label = f"'{key.label}'" if key.label else key.id
    session.confirm(f"Revoke the {key.scope} key {label}", yes)
    session.client.revoke_key(key.id)
    session.say(f"Revoked key {key.id}.")


@command(audit_command)
def audit(
    session: Session,
    gallery: OnlyGallery = None,
    key_id: Annotated[str | None, typer.Option(metavar="ID", help="Only this key's.")] = None,
    action: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this one, such as subject.delete.")
    ] = None,
    limit: Limit = 50,
) -> None:
    """Show which key did what, newest first."""
    records = session.client.audit(gallery=gallery, key_id=key_id, action=action, limit=limit)
    columns = ("at", "action", "gallery", "key_id", "target", "request_id")
    rows = [dict(record) for record in records]
    session.show(records, columns, rows, "at action gallery key_id target")
    if not records:
        session.say("There are no such records.")
