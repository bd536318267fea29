"""The exceptions that the public Python interface raises."""


class SwarmedaError(Exception):
    """The root of them all."""


class SpecError(SwarmedaError, ValueError):
    """The arguments do not make a valid job."""
