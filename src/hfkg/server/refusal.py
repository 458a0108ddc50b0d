"""The fault that ends a request."""

from hfkg.errors import HfkgError

READ_ONLY = "This endpoint is read-only. It takes no update, and so no LOAD."


class RefusalError(HfkgError):
    """A request that gets no answer, with the HTTP status that says why."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status

    def __reduce__(self) -> tuple[type, tuple[int, str]]:
        return RefusalError, (self.status, str(self))
