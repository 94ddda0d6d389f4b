"""Puts the subcommands together."""

import typer

from service.commands import computing, operating

app = typer.Typer(
    help="Demographic projections as a REST service.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.command()(operating.serve)
app.command()(computing.run)
app.command()(computing.submit)
app.command()(computing.look)
app.command()(operating.worker)
app.command()(operating.migrate)
app.command()(operating.backup)
app.command()(operating.restore)
app.add_typer(operating.keys, name="keys")
