"""What callers of the compiled functions need from Python; see cython_api.pxd."""

from typing import Final

API_VERSION: Final[int]
OK: Final[int]
BAD_TIME: Final[int]
BAD_EVENT: Final[int]
TOO_FEW_FAILURES: Final[int]
BAD_PARAMETER: Final[int]
NO_SUCH_FORM: Final[int]
NO_WORKSPACE: Final[int]
UNDEFINED: Final[int]
BAD_ENTRY: Final[int]
PLUGIN: Final[int]
SCORE: Final[int]
PUBLISHED: Final[int]
NBU2: Final[int]
NBUL: Final[int]
NBUFR: Final[int]
NBAFR: Final[int]
RNBUL: Final[int]
NBRUL: Final[int]
GREATER: Final[int]
LESS: Final[int]
TWO_SIDED: Final[int]

class PreparedTest:
    def __init__(self, test: object, **parameters: float) -> None: ...
    @property
    def address(self) -> int: ...
