"""pylsl needs the library liblsl, which its package does not hold for every system."""

from .core.source import SourceError


def require_liblsl() -> None:
    try:
        import pylsl  # noqa: F401
    except (RuntimeError, OSError):
        raise SourceError(
            "the library liblsl cannot be loaded. Install it, for example from conda-forge, "
            "or give its path in the variable PYLSL_LIB"
        ) from None
