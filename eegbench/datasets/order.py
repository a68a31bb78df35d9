"""The number of each trial that is cut from continuous recordings, and its place in the session."""

from collections import Counter, defaultdict
from dataclasses import replace

from eegbench.core.errors import Findings
from eegbench.datasets.trials import Listed


def numbered(trials: list[Listed], findings: Findings) -> list[Listed]:
    """Number each session's trials in the order listed, unless they have numbers."""
    counts: Counter[tuple[str, int]] = Counter()
    seen: dict[tuple[str, int, int], Listed] = {}
    for row in trials:
        counts[row.subject, row.session] += 1
        number = row.number or counts[row.subject, row.session]
        if other := seen.get((row.subject, row.session, number)):
            findings.problems.append(
                f"{row.place}: subject {row.subject}, session {row.session}, trial {number} is also in {other.place}. "
                "Number each trial of a session differently, or remove the column trial."
            )
        seen[row.subject, row.session, number] = replace(row, number=number)
    return list(seen.values())


def placed(trials: list[Listed], listed_in_order: bool) -> list[Listed]:
    """Give trials their `position`: the one of their row, or else by onset.

    Onsets cannot order a session's several files. With `listed_in_order`, the list is taken to do so.
    """
    sessions = defaultdict(list)
    for index, row in enumerate(trials):
        sessions[row.subject, row.session].append(index)
    found = list(trials)
    for indices in sessions.values():
        given = [trials[index].position for index in indices]
        files = {path: rank for rank, path in enumerate(dict.fromkeys(trials[index].path for index in indices))}
        assumed = not all(given) and len(files) > 1
        if all(given) and len(set(given)) == len(given):
            continue
        ranks = given if all(given) else [files[trials[index].path] for index in indices]
        in_order = sorted(zip(ranks, (trials[index].onset for index in indices), indices, strict=True))
        for position, (*_, index) in enumerate(in_order, 1):
            known = listed_in_order or not assumed
            found[index] = replace(trials[index], position=position if known else None, order_assumed=assumed and known)
    return found
