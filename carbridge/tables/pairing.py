"""Tells from their headings which columns go together, so that the order of a list cannot."""

import re
from collections.abc import Sequence

from carbridge.errors import listed
from carbridge.formats.ids import name_key
from carbridge.tables.table import Table

_COUNT_WORDS = frozenset({"observed", "obs", "o", "y", "cases", "count", "counts", "deaths"})
_SIZE_WORDS = frozenset({"expected", "exp", "e", "trials", "n", "population", "pop"})
_JOINED = "observed|expected|population|trials|cases|deaths|obs|exp|pop"


def words(name: str) -> frozenset[str]:
    """Of 'lung_cases', 'LungCases' and 'lungcases' alike; a number is a word of its own."""
    parts = re.findall(r"\d+|[^\W\d_]+", name_key(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)))
    pieces = (
        piece for part in parts for piece in re.split(f"(^(?:{_JOINED})|(?:{_JOINED})$)", part)
    )
    return frozenset(filter(None, pieces))


def holds_counts_of(heading: str, disease: str) -> bool:
    """As 'oral', 'oral_observed' and 'cases_oral' do for oral."""
    own = words(disease)
    return bool(own - _COUNT_WORDS) and own <= words(heading) <= own | _COUNT_WORDS


def _stems(names: Sequence[str]) -> list[tuple[frozenset[str], frozenset[str]]]:
    """Each name's words, and those of them that tell it from the others."""
    whole = [words(name) for name in names]
    shared = frozenset.intersection(*whole) if len(set(whole)) > 1 else frozenset()
    return [(each, each - shared - _COUNT_WORDS - _SIZE_WORDS) for each in whole]


def match_by_words(names: Sequence[str], headings: Sequence[str]) -> list[str | None]:
    """The heading that each name points to, if just one; a heading serves as often as listed."""
    stems = dict(zip(headings, _stems(headings), strict=True))
    claims: list[tuple[str | None, tuple[bool, int]]] = []
    for whole, stem in _stems(names):
        fits = {
            heading: (stem == other_stem, len(whole & other))
            for heading, (other, other_stem) in stems.items()
            if _is_nested(whole, other) or _is_nested(stem, other_stem)
        }
        best = [heading for heading, fit in fits.items() if fit == max(fits.values())]
        claims.append((best[0], fits[best[0]]) if len(best) == 1 else (None, (False, 0)))
    return [
        heading
        if heading and sum(h == heading and f >= fit for h, f in claims) <= headings.count(heading)
        else None
        for heading, fit in claims
    ]


def _is_nested(a: frozenset[str], b: frozenset[str]) -> bool:
    return bool(a and b) and (a <= b or b <= a)


def agrees_with_order(matched: Sequence[str | None], headings: Sequence[str]) -> bool:
    return len(matched) == len(headings) and all(
        found in (None, heading) for found, heading in zip(matched, headings, strict=True)
    )


def pair_sizes(
    table: Table, counts: Sequence[str], diseases: Sequence[str], sizes: Sequence[str], flag: str
) -> list[str]:
    """For each column of counts, its column among those that `flag` names."""
    if len(set(sizes)) == 1 and len(sizes) in (1, len(counts)):
        return [sizes[0]] * len(counts)
    matched = match_by_words(counts, sizes)
    if None in matched:
        by_disease = match_by_words(diseases, sizes)
        matched = [a or b for a, b in zip(matched, by_disease, strict=True)]
    found = [size for size in matched if size]
    is_told = len(found) == len(counts) and all(found.count(s) <= sizes.count(s) for s in found)
    if not is_told and len(sizes) != len(counts):
        table.fail(
            f"{flag} names {len(sizes)} columns, but the diseases are {listed(diseases)}. Name "
            "one for each, in that order."
        )
    if not is_told and not agrees_with_order(matched, sizes):
        table.fail(
            f"the names in {flag} ({listed(sizes)}) suggest another order than that of the counts "
            f"({listed(counts)}), but do not settle it. List both in one order, or name each "
            "column after its disease."
        )
    paired = found if is_told else list(sizes)
    if not is_told or paired != list(sizes):
        pairs = listed((f"{a} with {b}" for a, b in zip(counts, paired, strict=True)), len(counts))
        table.note(
            f"paired {flag} with the counts by {'name' if is_told else 'position'}: {pairs}."
        )
    return paired
