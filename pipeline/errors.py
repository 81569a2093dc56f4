"""The errors that orbitlake raises on purpose: each says what happened and what to do."""


class OrbitlakeError(Exception):
    """The base of every error that is shown to a user as a message."""


class UsageError(OrbitlakeError):
    """A wrong argument or configuration."""


class LayoutError(UsageError):
    """A layout file has a mistake."""


class StoreError(OrbitlakeError):
    """The store cannot be read or changed."""


class SourceError(OrbitlakeError):
    """A source is missing or cannot be listed."""


class QueryError(OrbitlakeError):
    """A query failed."""


class StoreChangedError(QueryError, StoreError):
    """A run replaced a file while a query was reading it. Nothing is wrong with the store: run the query again.

    Where it takes the place of an error of DuckDB, Arrow or polars, it is an instance of that error's type too.
    """


class ProductError(OrbitlakeError):
    """A file that gives no rows. `source` is filled in by whoever opened the file."""

    source: str = ""

    def __str__(self) -> str:
        return f"{self.source}: {self.reason}" if self.source else self.reason

    @property
    def reason(self) -> str:
        return str(self.args[0])


class SkippedError(ProductError):
    """A foreign file, or a product of a type that has no layouts."""


class RefusedError(ProductError):
    """A product that is damaged, inconsistent or of an unknown version."""

    def __init__(self, cause: str, offset: int | None = None, advice: str = "") -> None:
        super().__init__(cause, offset, advice)
        self.cause, self.offset, self.advice = cause, offset, advice

    @property
    def reason(self) -> str:
        where = "" if self.offset is None else f" (byte {self.offset:,})"
        return f"{self.cause}{where}. {self.advice or 'Fetch the product again from its provider.'}"
