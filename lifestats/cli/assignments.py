"""Options of the form NAME=VALUE."""

from lifestats.errors import InputError, warn


def assignments(given: list[str], option: str) -> dict[str, str]:
    """The values of a repeated option, by name."""
    found: dict[str, str] = {}
    for text in given:
        name, sign, value = (part.strip() for part in text.partition("="))
        if not sign:
            raise InputError(
                f"{option} {name} has no value. Write it with an equals sign: {option} "
                f"{name}=VALUE."
            )
        if found.get(name, value) != value:
            warn(f"{option} gives {name} two values, and only the last, {value}, is used.")
        found[name] = value
    return found
