"""The one error and the one warning that harnet addresses to its users."""

import warnings


class HarnetError(Exception):
    """Bad input. The message says where, what, and how to mend it, on one line."""


class HarnetWarning(UserWarning):
    """Input that was usable but suspect, or of which a part was left out."""


def warn(message: str) -> None:
    """Tell the user about suspect input. Commands print each distinct message once."""
    warnings.warn(message, HarnetWarning, stacklevel=2)
