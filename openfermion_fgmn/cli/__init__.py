"""The `fgmn` command."""

import sys
import warnings
from collections.abc import Sequence

from ..errors import CertificateError, InterruptedWarning
from .arguments import parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The status is 1 for a failed check, 2 for bad input, and 130 on Ctrl-C."""
    options = parser().parse_args(arguments)
    from . import commands, output  # only now, so that --help comes at once

    def say(kind: str, message: object) -> None:
        print(f"fgmn: {kind}: {output.in_flags(' '.join(str(message).split()))}", file=sys.stderr)

    def show(message: object, category: type[Warning], *_: object, **__: object) -> None:
        options.interrupted |= category is InterruptedWarning
        say("warning", message)

    options.interrupted, options.notes = False, {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # those of libraries are not the user's
        warnings.simplefilter("always", InterruptedWarning)
        warnings.showwarning = show
        try:
            output.check_targets(options)
            output.report(getattr(commands, options.command)(options), options)
        except (ValueError, TypeError, OSError, MemoryError, ImportError) as error:
            say("error", error)
            return 1 if isinstance(error, CertificateError) else 2
        except KeyboardInterrupt:
            say("error", "interrupted")
            return 130
    return 130 if options.interrupted else 0
