"""Judge an experiment's claims as printed and with the preset `paper`, and find what the difference rests on."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from crowd_abm.experiments.papers.claims import FAILED, NOT_REPRODUCED, REPRODUCED, UNDECIDED, Judgement, judged
from crowd_abm.experiments.papers.experiment import MOST_SEEDS, Experiment, Settings
from crowd_abm.experiments.sweeps.running import Replication, SweepResults

MOST_SEEDS_OF_A_VARIANT = 24
SEARCHED = "the open values of the preset, to all of the paper's claims at once"


def as_printed(additions: Mapping[str, Settings]) -> dict[str, Any]:
    """Give the settings that switch off all our additions to a paper."""
    return {key: value for settings in additions.values() for key, value in settings.items()}


@dataclass(frozen=True)
class Outcome:
    """The runs of one reading of a paper. If one of them failed, no claim is judged."""

    runs: pd.DataFrame
    judgements: list[Judgement]
    error: str | None = None

    def verdict_and_found(self, number: int) -> tuple[str, str]:
        return (FAILED, self.error) if self.error else (self.judgements[number].verdict, self.judgements[number].found)


@dataclass(frozen=True)
class Reproduction:
    """One experiment, with the sweeps that it takes. Their folders' names begin with that of `folder`."""

    experiment: Experiment
    additions: Mapping[str, Settings]
    quick: bool
    seed: int
    folder: Path
    run: Callable[..., SweepResults]

    def outcome(self, settings: Settings, suffix: str = "") -> Outcome:
        """Run one reading, with more seeds while a claim is undecided."""
        rounds: dict[int, list[Judgement]] = {}  # by the number of runs, since resampling takes seconds

        def judgements(runs: pd.DataFrame) -> list[Judgement]:
            if len(runs) not in rounds:
                rounds[len(runs)] = judged(self.experiment.judge, runs)
            return rounds[len(runs)]

        def suffice(runs: pd.DataFrame) -> bool:
            return runs["error"].notna().any() or all(own.verdict != UNDECIDED for own in judgements(runs))

        seeds = self.experiment.seeds
        replication = Replication(1) if self.quick else Replication(seeds, most=MOST_SEEDS * seeds, suffice=suffice)
        runs = self._runs([settings], replication, suffix)
        errors = runs["error"].dropna()
        return Outcome(runs, [], errors.iloc[0]) if len(errors) else Outcome(runs, judgements(runs))

    def claims(self, preset: Outcome, printed: Outcome) -> list[dict[str, Any]]:
        """Make the rows of claims.csv, less the paper's name."""
        rows = []
        for number, own in enumerate(preset.judgements or [None]):
            verdict, found = preset.verdict_and_found(number)
            printed_verdict, printed_found = (printed if own else preset).verdict_and_found(number)
            was_aimed_at = bool(own and own.claim.conditions)
            rows.append(
                {
                    "figure": self.experiment.figure,
                    "claim": own.claim.claim if own else self.experiment.title,
                    "criterion": own.claim.criterion if own else "",
                    "found": found,
                    "verdict": verdict,
                    "holds_with": "",
                    "fails_with": "",
                    "seeds": preset.runs["seed"].nunique(),
                    "as_printed": printed_verdict,
                    "found_as_printed": printed_found,
                    "needs": "nothing" if printed_verdict == REPRODUCED else "",
                    "aim_of_fit": was_aimed_at,
                    "fitted": own.claim.fitted or SEARCHED if own and was_aimed_at else "",
                }
            )
        if not self.quick:
            self._add_needs(rows)
            self._add_attempts(rows)
        return rows

    def _add_needs(self, rows: list[dict[str, Any]]) -> None:
        """Name the additions without which a claim is lost, if it fares better with the preset than as printed."""
        better = [(UNDECIDED, REPRODUCED), (NOT_REPRODUCED, REPRODUCED), (NOT_REPRODUCED, UNDECIDED)]
        gained = [number for number, row in enumerate(rows) if (row["as_printed"], row["verdict"]) in better]
        verdicts = self._verdicts(self.additions, "-without") if gained else {}
        for number in gained:
            needed = [name for name, own in verdicts.items() if own[number] == NOT_REPRODUCED]
            needed += [f"perhaps {name}" for name, own in verdicts.items() if own[number] == UNDECIDED]
            rows[number]["needs"] = "; ".join(needed) or "no single addition"

    def _add_attempts(self, rows: list[dict[str, Any]]) -> None:
        """Name the other readings under which a lost claim holds or fails. An undecided one is left out."""
        lost = [number for number, row in enumerate(rows) if row["verdict"] == NOT_REPRODUCED]
        attempts = {
            ", ".join(f"{key.split('.')[-1]} {str(value).lower()}" for key, value in attempt.items()): attempt
            for attempt in self.experiment.attempts
        }
        verdicts = self._verdicts(attempts, "-attempts") if lost else {}
        for number in lost:
            for key, verdict in [("holds_with", REPRODUCED), ("fails_with", NOT_REPRODUCED)]:
                rows[number][key] = "; ".join(label for label, own in verdicts.items() if own[number] == verdict)

    def _verdicts(self, variants: Mapping[str, Settings], suffix: str) -> dict[str, list[str]]:
        """Judge all claims under each variant in which no run fails."""
        if not variants:
            return {}
        replication = Replication(min(self.experiment.seeds, MOST_SEEDS_OF_A_VARIANT))
        groups = self._runs(list(variants.values()), replication, suffix).groupby("variant")
        return {
            name: [own.verdict for own in judged(self.experiment.judge, runs)]
            for name, (_, runs) in zip(variants, groups, strict=True)
            if runs["error"].isna().all()
        }

    def _runs(self, variants: list[Settings], replication: Replication, suffix: str) -> pd.DataFrame:
        cases = self.experiment.cases(self.quick, [{"run.seed": self.seed, **settings} for settings in variants])
        return self.run(cases, replication, Path(f"{self.folder}{suffix}")).runs
