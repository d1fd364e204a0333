"""Recognise foreign objects without importing their libraries."""

from collections.abc import Iterator


def lineage(obj: object) -> Iterator[tuple[str, str]]:
    """Yield the library and name of an object's class, and then those of its base classes."""
    for cls in type(obj).__mro__:
        library, _, _ = str(cls.__module__).partition(".")
        yield library, cls.__name__


def is_a(obj: object, library: str, *names: str) -> bool:
    """Return whether ``obj`` is an instance of one of a library's classes."""
    return any(origin == library and name in names for origin, name in lineage(obj))


def described(obj: object) -> str:
    """Name an object's class with its library, since several libraries have a FermionOperator."""
    library, name = next(lineage(obj))
    return name if library in ("builtins", "__main__") else f"{library}'s {name}"
