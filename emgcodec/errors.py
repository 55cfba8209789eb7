"""The exceptions that emgcodec raises."""


class EmgCodecError(Exception):
    """Base class of every error that emgcodec raises."""


class InputError(EmgCodecError, ValueError):
    """An argument or an input file cannot be used as given."""


class CorruptDataError(EmgCodecError, ValueError):
    """Compressed data is damaged, cut short, or not emgcodec's."""


class UnsupportedError(EmgCodecError):
    """Intact data needs something that this release or this platform lacks."""
