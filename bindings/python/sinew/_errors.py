"""What Sinew raises, and warns with."""


class Error(Exception):
    """Any error of Sinew's. Its text has the place, the cause and, where one is known, the cure."""

    __module__ = "sinew"


class InputError(Error, ValueError):
    """A script, a mesh, a name or a value is wrong. Nothing has changed."""

    __module__ = "sinew"


class SimulationError(Error, RuntimeError):
    """The input was accepted, but the work failed. A simulation stays at its last good frame."""

    __module__ = "sinew"


class SinewWarning(UserWarning):
    """A setting without effect, a repair to a mesh, a fallback, or jobs that failed."""

    __module__ = "sinew"
