"""Spell the options and functions that messages recommend as flags and subcommands."""

import shlex
from argparse import Namespace
from collections.abc import Mapping
from typing import Any

from ..remedies import Remedy
from .arguments import SUBCOMMANDS

# Functions that a switch stands for, in a subcommand that has it.
_SWITCHES = {"gmn": "gmn", "nearest_state": "repair", "interleave_spins": "spin_blocks"}


def in_flags(options: Namespace, remedy: Remedy) -> str | None:
    """Return how to follow a remedy with the chosen subcommand; None if there is no way."""
    flags = vars(options)
    name, value = remedy.option, remedy.value
    if name is None:
        switch = _SWITCHES.get(remedy.function or "")
        if switch is not None and switch in flags:
            return flag_of(switch)
        command = _command_for(remedy.function)
        return f"{command} {flag_of(switch)}" if command and switch else command

    command = _command_for(remedy.function)
    if command is not None and remedy.function not in options.subcommand.functions:
        return f"{command} {with_value(name, value)}"
    if name in options.subcommand.spellings:
        return options.subcommand.spellings[name]
    if name == "fermionic" and value is False and "gmn" in flags:
        return "--gmn"
    if name == "path" and isinstance(value, tuple) and "imag" in flags:
        return with_value("imag", value[1])
    if name == "key" and isinstance(value, tuple) and "imag_key" in flags:
        return f"{with_value('key', value[0])} {with_value('imag_key', value[1])}"
    return with_value(name, value) if name in flags else None


def _command_for(function: str | None) -> str | None:
    named = (f"fgmn {each.name}" for each in SUBCOMMANDS if function in each.functions)
    return next(named, None)


def flag_of(name: str) -> str:
    """Return the flag of an option."""
    return f"--{name.replace('_', '-')}"


def with_value(name: str, value: Any) -> str:
    """Return a flag and its arguments, as they are typed in a shell."""
    if value is ... or value is True:
        return flag_of(name)
    if value is False:
        return flag_of(f"no_{name}")
    if isinstance(value, Mapping):
        words = [f"{key}={item}" for key, item in value.items()]
    elif isinstance(value, list) and all(isinstance(item, list | str) for item in value):
        words = list(map(_word, value))  # parties, or roles
    else:
        words = [_word(value)]
    return shlex.join([flag_of(name), *words])


def _word(value: Any) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def columns_of(words: list[str] | None) -> dict[str | int, str | None] | list[str | None] | None:
    """Return the option ``columns`` for what was typed behind --columns."""
    if words is None:
        return None
    if not any("=" in word for word in words):
        return [role for word in words for role in word.split(",")]
    pairs = [pair for word in words for pair in (word.split(",") if _are_pairs(word) else [word])]
    if bare := [pair for pair in pairs if "=" not in pair]:
        raise ValueError(
            f"--columns has {bare[0]!r} among names with roles. Write each as NAME=ROLE, or list "
            "only roles."
        )
    return {name: role for name, _, role in (pair.rpartition("=") for pair in pairs)}


def _are_pairs(word: str) -> bool:
    """Return whether a word is like a=error,b=ignore, and not a name with a comma in it."""
    return all("=" in part for part in word.split(","))
