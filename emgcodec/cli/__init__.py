"""The ``emgcodec`` command. Each command imports its job when it runs, so that help is quick."""

from typing import Any

import click

from emgcodec import __version__
from emgcodec.cli import (
    analyze,
    bench,
    compare,
    decode,
    encode,
    info,
    receive,
    screen,
    send,
    simulate,
    verify,
)
from emgcodec.cli.printing import EXPECTED_ERRORS, print_error, print_line


class _Commands(click.Group):
    """Ends every failure that is not a bug with one line and no traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.UsageError as error:
            path = (error.ctx or ctx).command_path
            print_line(f"error: {error.format_message()} See '{path} --help'.", err=True)
            ctx.exit(error.exit_code)
        except BrokenPipeError:
            raise  # click ends quietly when the reader of a pipe has left
        except EXPECTED_ERRORS as error:
            print_error(error)
            ctx.exit(1)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="emgcodec")
def main() -> None:
    """Compress electromyography (EMG) recordings."""


for _module in (
    encode,
    decode,
    verify,
    info,
    compare,
    analyze,
    bench,
    screen,
    simulate,
    send,
    receive,
):
    main.add_command(_module.command)
