"""The `fgmn` command."""

import warnings
from collections.abc import Sequence
from functools import partial

from ..errors import CertificateError, InterruptedWarning
from ..remedies import spelled_by
from .arguments import parser
from .run import USER_ERRORS, Run, say
from .spelling import in_flags


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command. The status is 1 for a failed check, 2 for bad input, and 130 on Ctrl-C."""
    options = parser().parse_args(arguments)
    from . import commands, output, output_checks  # only now, so that --help comes at once

    run = Run(options)
    with warnings.catch_warnings(), spelled_by(partial(in_flags, options)):
        warnings.simplefilter("ignore", DeprecationWarning)  # those of libraries are not the user's
        warnings.simplefilter("always", InterruptedWarning)
        warnings.showwarning = run.show_warning  # type: ignore[assignment]
        try:
            output_checks.check_targets(options)
            commands.RUNNERS[options.subcommand](run)
            is_complete = output.report(run)
        except USER_ERRORS as error:
            say("error", error)
            return 1 if isinstance(error, CertificateError) else 2
        except KeyboardInterrupt:
            say("error", "interrupted")
            return 130
    if run.is_interrupted:
        return 130
    return 0 if is_complete else 2
