"""The errors that retrodb raises."""


class Error(Exception):
    """The base of all errors of retrodb."""


class InputError(Error, ValueError):
    """An argument or a row of data was refused. Nothing was changed."""


class NotFoundError(Error, LookupError):
    """There is no such database, table, operation or commit."""


class InUseError(Error):
    """The file has another writer, or this thread is in a transaction already."""


class DamagedError(Error):
    """The file fails verification. ``retrodb recover`` rescues what is whole."""


class StorageError(Error, OSError):
    """The operating system refused a read or a write, or the file was moved."""
