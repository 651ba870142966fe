"""The generator's one error."""


class GeneratorError(Exception):
    """A model that cannot be turned into safe code. The message is one line that names the cause."""


class MissingFeatureError(GeneratorError):
    pass
