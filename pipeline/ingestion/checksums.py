"""Earlier results by checksum, so that a file which was only moved, copied or touched is not decoded again."""

from collections.abc import Set
from os.path import basename

from ..sources.scan import Found, printable
from ..store.ledger import Ledger, source_files
from ..store.ledger.source_files import Holding
from .batch import CachedResults, ProductResult
from .future import misjudged
from .report import Outcome

_FEW = 100
"""If more files than this have one size, a worker is told only of those with the same name or time."""


class ChecksumCache:
    def __init__(self, ledger: Ledger, release: str, wanted: Set[str]) -> None:
        """The `wanted` products are decoded whatever is known of them."""
        self._ledger, self._release = ledger, release
        self._wanted = wanted | {each.product for each in misjudged(ledger)}
        self._by_size: dict[int, dict[object, dict[str, str]]] = {}
        self._by_path: dict[str, tuple[ProductResult, ...]] = {}

    def lookup(self, file: Found) -> CachedResults:
        """Give the results for each checksum that this file, or a member of it, may turn out to have."""
        same_size, path = self._same_size(file.size), printable(file.path)
        candidates = same_size[None] if len(same_size[None]) <= _FEW else same_size.get(file.modified, {})
        candidates = (candidates if len(candidates) <= _FEW else {}) | same_size.get(basename(path), {})
        holdings = source_files.holdings_in(self._ledger, path)
        # An archive that has grown, or that an upgrade reopens, still holds the products that it held.
        cached: dict[str, tuple[ProductResult, ...]] = {
            each.checksum: (each._replace(source=""),) for each in map(self._product_result, holdings) if each
        }
        held, names = {(each.product, each.checksum) for each in holdings}, {each.product for each in holdings}
        for checksum, candidate in candidates.items():
            # Other content of a product, written over the file that held it, is decided afresh.
            results = self._file_results(candidate)
            if results and all((each.product, each.checksum) in held or each.product not in names for each in results):
                cached[checksum] = results
        return cached

    def _same_size(self, size: int) -> dict[object, dict[str, str]]:
        """Map each checksum of this size to a path: all under None, and again under their file's name and time."""
        if size not in self._by_size:
            groups = self._by_size[size] = {None: {}}
            for record in source_files.reusable(self._ledger, size, self._release):
                for key in (None, record.modified or 0, basename(record.path)):
                    groups.setdefault(key, {})[record.checksum or ""] = record.path
        return self._by_size[size]

    def _product_result(self, held: Holding) -> ProductResult | None:
        """Give None for a product that must be decoded."""
        if held.product in self._wanted or held.verdict == "cut" or not (held.verdict or held.is_stored):
            return None
        return ProductResult(
            held.member, held.product, reason=held.reason, checksum=held.checksum, cached=True, verdict=held.verdict
        )

    def _file_results(self, path: str) -> tuple[ProductResult, ...]:
        """Give the results of a whole file, or none if any of its products must be decoded."""
        if path not in self._by_path:
            ledger = self._ledger
            products = list(map(self._product_result, source_files.holdings_in(ledger, path)))
            # A file that has gone bad keeps the holdings of what it once held.
            record = source_files.find(ledger, path)
            results = [each for each in products if each and record and record.products]
            for skip in source_files.skips_in(ledger, path):
                results.append(ProductResult(skip.member, "", Outcome.SKIPPED, skip.reason, cached=True))
            for refusal in source_files.refusals_in(ledger, path):
                member = refusal.source[len(path) :]
                results.append(ProductResult(member, "", Outcome.REFUSED, refusal.reason, cached=True))
            self._by_path[path] = tuple(results) if all(products) else ()
        return self._by_path[path]
