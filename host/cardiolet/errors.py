"""The one error that users see."""


class CardioletError(Exception):
    """Bad input or no device. The message is one line that names the cause."""
