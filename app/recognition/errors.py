"""Why an identification could not be answered."""

from typing import Literal

Code = Literal["zero_solution", "too_large_for_exact"]


class RecognitionError(ValueError):
    """The options do not suit this gallery or batch. The message names cause and remedy."""

    def __init__(self, code: Code, message: str) -> None:
        super().__init__(code, message)
        self.code = code
        self.message = message

    def __str__(self) -> str:
        return self.message
